//! What a stage shares with its views.

use std::sync::{Mutex, Weak};

use pyo3::PyResult;

use super::server::ServerSlot;
use crate::gpu::lock;
use crate::{Error, GpuOptions};

pub(super) struct StageState {
    pub stage: crate::Stage,
    pub title: String,
    pub options: GpuOptions,
    pub seconds: Mutex<f64>,
    /// Held through a change, so that the servers get changes in their order.
    pub servers: Mutex<Vec<Weak<ServerSlot>>>,
}

impl StageState {
    pub fn change<T>(&self, change: impl FnOnce(&crate::Stage) -> Result<T, Error>) -> PyResult<T> {
        let servers = lock(&self.servers);
        let outcome = change(&self.stage)?;
        for slot in servers.iter().filter_map(Weak::upgrade) {
            lock(&slot).iter().try_for_each(|server| server.show(self.stage.live_scene()))?;
        }
        Ok(outcome)
    }
}
