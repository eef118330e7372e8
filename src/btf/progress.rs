//! Following and stopping a long job.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::BtfError;

/// A callback that hears how far a job has come. The default one ignores it.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(f64) -> ControlFlow<()> + Send + Sync>>);

impl Progress {
    /// `callback` gets the share that is done, from 0 to 1. If it breaks, the job ends with
    /// [`BtfError::Interrupted`] and leaves no output.
    pub fn new(callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    /// Starts counting towards `total` units of work.
    pub(super) fn job(&self, total: f64) -> ProgressTracker {
        ProgressTracker { progress: self.clone(), done: 0.0, total }
    }
}

impl std::fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Progress").finish_non_exhaustive()
    }
}

pub(super) struct ProgressTracker {
    progress: Progress,
    done: f64,
    total: f64,
}

impl ProgressTracker {
    pub fn advance(&mut self, units: f64) -> Result<(), BtfError> {
        self.done += units;
        match &self.progress.0 {
            Some(callback) if callback((self.done / self.total).min(1.0)).is_break() => {
                Err(BtfError::Interrupted)
            }
            _ => Ok(()),
        }
    }
}
