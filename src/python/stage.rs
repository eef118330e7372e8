//! `lightwire.Stage`.

use std::ffi::CString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::value::RawValue;

use super::arrays;
use super::camera::{Camera, size_of};
use super::documents::from_python;
use super::errors::{choice, invalid};
use super::process::{self, Shared, perform};
use super::scene::{Mesh, Scene, pose_of};
use super::server::Server;
use super::stage_state::StageState;
use super::view::View;
use crate::cli::choices;
use crate::gpu::lock;
use crate::serve::document;
use crate::{Error, Lighting, Patch, SensorSettings};

/// A lit scene on a GPU. `scene` is a scene file, a model or a `Scene`; without one it is the built-in scene.
///
/// `adapter` is an index or part of a name, as `lightwire doctor` lists them.
#[pyclass(frozen, weakref, module = "lightwire")]
pub(super) struct Stage(Shared<StageState>);

fn warn(py: Python, warnings: &[String]) -> PyResult<()> {
    let category = py.get_type::<PyUserWarning>();
    warnings.iter().try_for_each(|it| PyErr::warn(py, &category, &CString::new(it.as_str())?, 1))
}

#[pymethods]
impl Stage {
    #[new]
    #[pyo3(signature = (scene = None, *, adapter = None))]
    fn new(py: Python, scene: Option<&Bound<PyAny>>, adapter: Option<String>) -> PyResult<Self> {
        let builder =
            scene.and_then(|it| it.cast::<Scene>().ok()).map(|it| lock(&it.get().0).clone());
        let as_path = |it: &Bound<PyAny>| {
            it.extract::<PathBuf>()
                .map_err(|_| invalid(format!("`scene` must be a path or a Scene, not {it}")))
        };
        let path = scene.filter(|_| builder.is_none()).map(as_path).transpose()?;
        let title = path
            .as_ref()
            .and_then(|it| it.file_name())
            .map_or("Lightwire".into(), |it| it.to_string_lossy().into());
        let options = process::options_for(adapter);
        let state = perform(py, move || {
            let scene = match (builder, path) {
                (Some(builder), _) => builder.build()?,
                (_, Some(path)) => crate::Scene::load(path).map_err(Error::from)?,
                _ => crate::Scene::built_in(),
            };
            let stage =
                crate::Stage::lockstep(&process::gpu(&options)?, scene, &Lighting::default())?;
            Ok(Shared::new(StageState {
                stage,
                title,
                options,
                seconds: 0.0.into(),
                servers: Mutex::default(),
            }))
        })?;
        warn(py, state.get().stage.scene().warnings())?;
        Ok(Self(state))
    }

    /// The moment of its animations that frames show, in seconds. It moves only when it is set.
    #[getter]
    fn time(&self) -> f64 {
        *lock(&self.0.get().seconds)
    }

    #[setter]
    fn set_time(&self, seconds: f64) -> PyResult<()> {
        if !seconds.is_finite() {
            return Err(invalid("the time must be a finite number of seconds"));
        }
        *lock(&self.0.get().seconds) = seconds;
        Ok(())
    }

    /// The scene's own camera at that moment.
    #[getter]
    fn camera(&self) -> Camera {
        Camera(self.0.get().stage.scene().camera(self.time()))
    }

    /// The names of its objects, in order. An empty one comes first if some surfaces belong to no object.
    #[getter]
    fn object_names(&self, py: Python) -> PyResult<Vec<String>> {
        let state = self.0.get();
        perform(py, move || Ok(state.stage.object_names().to_vec()))
    }

    /// A view that renders pictures of `size`, which is a width and a height.
    ///
    /// `threshold` is the error that the lighting works to, as a share of each pixel's luminance. With the `device`
    /// "cuda", its frames hold tensors that never leave the GPU.
    #[pyo3(signature = (size, *, threshold = 0.02, tone_map = None, device = "cpu"))]
    fn view(
        &self,
        size: &Bound<PyAny>,
        threshold: f32,
        tone_map: Option<&str>,
        device: &str,
    ) -> PyResult<View> {
        let is_for_cuda = choice("device", &[(false, "cpu", ""), (true, "cuda", "")], device)?;
        let tone_map = tone_map.map(|it| choice("tone map", choices::TONE_MAP, it));
        let tone_map = tone_map.transpose()?.unwrap_or_default();
        let (settings, state) =
            (SensorSettings { size: size_of(size)?, threshold, tone_map }, self.0.get());
        perform(size.py(), move || View::new(state, &settings, is_for_cuda))
    }

    /// Changes the scene, whole or not at all. `patch` is what `PATCH /scene` takes.
    fn patch(&self, patch: &Bound<PyAny>) -> PyResult<()> {
        let (json, state): (Box<RawValue>, _) = (from_python("the patch", patch)?, self.0.get());
        let apply = move |stage: &crate::Stage| {
            stage.apply(&document::parse(&json, &stage.live_scene()).map_err(Error::Invalid)?)
        };
        perform(patch.py(), move || state.change(apply))
    }

    /// Moves many objects. `poses` has a row for each name: Nx3 positions, Nx7 with quaternions whose w is last, or Nx4x4 matrices.
    fn set_poses(&self, names: Vec<String>, poses: &Bound<PyAny>) -> PyResult<()> {
        let (count, state) = (names.len(), self.0.get());
        let patch = Patch {
            objects: names.into_iter().zip(arrays::poses(poses, count)?).collect(),
            ..Patch::default()
        };
        perform(poses.py(), move || state.change(|stage| stage.apply(&patch)))
    }

    /// Adds a mesh as the object `name`, as `Scene.add` does.
    #[pyo3(signature = (name, mesh, pose = None))]
    fn add(
        &self,
        py: Python,
        name: String,
        mesh: PyRef<Mesh>,
        pose: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let (model, state) = (mesh.placed(&pose_of(pose)?), self.0.get());
        warn(py, &perform(py, move || state.change(|stage| stage.add(&name, &model)))?)
    }

    /// Starts the live server in the background. It shows every change to this stage, and runs until it is closed.
    ///
    /// The arguments are those of `lightwire serve`. Port 0 is any free one.
    #[pyo3(signature = (listen = "127.0.0.1:0".to_owned(), *, token = None, allow_origins = Vec::new()))]
    fn serve(
        &self,
        py: Python,
        listen: String,
        token: Option<String>,
        allow_origins: Vec<String>,
    ) -> PyResult<Py<Server>> {
        let state: Arc<StageState> = self.0.get();
        let server = perform(py, move || {
            let mut servers = lock(&state.servers);
            let server = Server::start(
                &state.stage,
                &state.title,
                &state.options,
                &listen,
                token,
                &allow_origins,
            )?;
            servers.retain(|it| it.strong_count() > 0);
            servers.push(server.slot());
            Ok(server)
        })?;
        let server = Py::new(py, server)?;
        // That also keeps it alive for a caller who does not.
        py.import("atexit")?.call_method1("register", (server.getattr(py, "close")?,))?;
        Ok(server)
    }

    #[pyo3(signature = (**options))]
    fn _repr_mimebundle_<'py>(
        this: &Bound<'py, Self>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("lightwire._notebook")?.call_method("live_view", (this,), options)
    }

    fn __repr__(&self) -> String {
        let state = self.0.get();
        format!("<Stage {:?} on {}>", state.title, state.stage.gpu().adapter())
    }
}
