//! `lightwire.Server`.

use std::sync::{Arc, Mutex, Weak};

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::errors::{ServerError, invalid};
use super::process::{Shared, is_owner, perform};
use crate::gpu::lock;
use crate::serve::background::BackgroundServer;
use crate::serve::{self, Access, ServeError, ServerSettings};
use crate::{GpuOptions, Stage};

/// Empty once it is closed.
pub(super) type ServerSlot = Mutex<Option<BackgroundServer>>;

/// A live server that `Stage.serve` has started. As a context manager it closes itself.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Server {
    slot: Shared<ServerSlot>,
    /// The link to its page, with the token if it has one.
    #[pyo3(get)]
    url: String,
}

fn failure(error: ServeError) -> PyErr {
    match error {
        ServeError::Render(error) => error.into(),
        other => ServerError::new_err(other.to_string()),
    }
}

impl Server {
    pub fn start(
        stage: &Stage,
        title: &str,
        gpu: &GpuOptions,
        listen: &str,
        token: Option<String>,
        origins: &[String],
    ) -> PyResult<Self> {
        let named = |name: &'static str| move |problem| invalid(format!("`{name}`: {problem}"));
        let token = token.map(|it| serve::parse_token(&it)).transpose().map_err(named("token"))?;
        let origins = origins.iter().map(|it| serve::parse_origin(it));
        let origins = origins.collect::<Result<_, _>>().map_err(named("allow_origins"))?;
        let listener =
            serve::listen(serve::parse_address(listen).map_err(invalid)?).map_err(failure)?;
        let access = Access::new(listener.local_addr()?, token, Vec::new())
            .map_err(failure)?
            .with_origins(origins);
        // Only its stage changes the scene: nobody has a control token.
        let settings = ServerSettings {
            title: title.to_owned(),
            gpu: gpu.clone(),
            control: true,
            ..ServerSettings::default()
        };
        let url = access.link(true);
        let server = BackgroundServer::start(stage.live_scene(), settings, listener, access)
            .map_err(failure)?;
        Ok(Self { slot: Shared::new(Some(server).into()), url })
    }

    pub fn slot(&self) -> Weak<ServerSlot> {
        Arc::downgrade(&self.slot.get())
    }
}

#[pymethods]
impl Server {
    /// Sends its viewers away, and stops it.
    fn close(&self, py: Python) -> PyResult<()> {
        let slot = self.slot.get();
        let close = move || {
            lock(&slot).take();
            Ok(())
        };
        // A forked child has no part in it.
        if is_owner() { perform(py, close) } else { Ok(()) }
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<PyTuple>) -> PyResult<()> {
        self.close(_exception.py())
    }

    fn __repr__(&self) -> String {
        format!("<Server at {}>", self.url.split('#').next().unwrap_or_default())
    }
}
