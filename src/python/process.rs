//! What belongs to the whole process: its devices, and the threads that work while Python waits.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Condvar, Mutex, OnceLock};
use std::time::Duration;

use pyo3::prelude::*;

use super::errors::GpuError;
use crate::gpu::lock;
use crate::{Error, Gpu, GpuOptions};

const SIGNAL_CHECK: Duration = Duration::from_millis(50);
/// That of a process's main thread, which the library is tested on.
const STACK_BYTES: usize = 8 << 20;

/// The process that started the first thread. A forked child has neither its threads nor its devices.
static OWNER: OnceLock<u32> = OnceLock::new();
static WORKING: (Mutex<usize>, Condvar) = (Mutex::new(0), Condvar::new());

pub(super) fn is_owner() -> bool {
    OWNER.get().is_none_or(|&owner| owner == std::process::id())
}

/// A value that threads share, and that a forked child leaves alone.
pub(super) struct Shared<T>(Option<Arc<T>>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Some(Arc::new(value)))
    }

    pub fn get(&self) -> Arc<T> {
        Arc::clone(self.0.as_ref().expect("only dropping takes it"))
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if !is_owner() {
            std::mem::forget(self.0.take());
        }
    }
}

/// Counts as work until it is dropped.
struct Working;

impl Working {
    fn begin() -> Self {
        *lock(&WORKING.0) += 1;
        Self
    }
}

impl Drop for Working {
    fn drop(&mut self) {
        *lock(&WORKING.0) -= 1;
        WORKING.1.notify_all();
    }
}

/// Runs `work` on another thread, and waits without the GIL. Ctrl-C ends the wait and not the work, so
/// every object stays whole.
pub(super) fn perform<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    if *OWNER.get_or_init(std::process::id) != std::process::id() {
        return Err(GpuError::new_err(
            "Lightwire was in use when this process was forked, and a GPU cannot be inherited; start it with multiprocessing's \"spawn\"",
        ));
    }
    let ((sender, outcome), working) = (channel(), Working::begin());
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        // Nobody listens after Ctrl-C.
        _ = sender.send(work());
        drop(working);
    })?;
    let outcome = Mutex::new(outcome);
    loop {
        match py.detach(|| lock(&outcome).recv_timeout(SIGNAL_CHECK)) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            // PyO3 raises the panic as an exception.
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(thread.join().expect_err("it sent nothing"))
            }
        }
    }
}

/// Waits for work that Ctrl-C has left behind. A driver must not be unloaded under it.
#[pyfunction]
pub(super) fn finish_work(py: Python) {
    if is_owner() {
        py.detach(|| drop(WORKING.1.wait_while(lock(&WORKING.0), |count| *count > 0)));
    }
}

pub(super) fn options_for(adapter: Option<String>) -> GpuOptions {
    let adapter = adapter.or_else(|| std::env::var("LIGHTWIRE_ADAPTER").ok());
    GpuOptions { adapter, ..GpuOptions::default() }
}

/// Stages and encoders on one adapter share a device, and so their compiled kernels.
pub(super) fn gpu(options: &GpuOptions) -> Result<Gpu, Error> {
    static OPEN: Mutex<Vec<(Option<String>, Gpu)>> = Mutex::new(Vec::new());
    let mut open = lock(&OPEN);
    open.retain(|(_, gpu)| gpu.loss().is_none());
    if let Some((_, gpu)) = open.iter().find(|(adapter, _)| *adapter == options.adapter) {
        return Ok(gpu.clone());
    }
    let gpu = Gpu::open(options)?;
    open.push((options.adapter.clone(), gpu.clone()));
    Ok(gpu)
}
