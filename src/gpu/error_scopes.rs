//! Turns what wgpu reports by error scope or by panic into errors.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::health::typed;
use super::{Gpu, GpuError, lock};

thread_local! {
    static IS_POLLING: Cell<bool> = const { Cell::new(false) };
}

/// Keeps the panic that [`Gpu::poll`] catches out of the log. The hook belongs to the whole
/// program, so only the command line sets it.
pub(crate) fn silence_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_POLLING.get() {
            report(panic);
        }
    }));
}

impl Gpu {
    /// Runs `work`, and returns what wgpu reports of this thread's calls, which is the cause of
    /// whatever else went wrong. Neither another thread nor the device's handler hears of it. Every
    /// public call needs this, since the device may be the caller's.
    pub(crate) fn catching<T>(&self, work: impl FnOnce() -> T) -> Result<T, GpuError> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes =
            [Validation, Internal, OutOfMemory].map(|kind| self.0.device.push_error_scope(kind));
        let result = work();
        let errors: Vec<_> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        self.check()?;
        errors.into_iter().next().map_or(Ok(result), |error| Err(typed(error)))
    }

    /// Waits for a submission, or for all of them.
    ///
    /// When the driver reports the device lost, wgpu 31 panics here. It has released its locks by
    /// then, and its objects can still be dropped.
    pub(super) fn poll(&self, index: Option<wgpu::SubmissionIndex>) -> Result<(), GpuError> {
        self.loss().map_or(Ok(()), Err)?;
        let wait = wgpu::PollType::Wait { submission_index: index, timeout: None };
        IS_POLLING.set(true);
        let polled = catch_unwind(AssertUnwindSafe(|| self.0.device.poll(wait)));
        IS_POLLING.set(false);
        match polled {
            Ok(Ok(_)) => self.loss().map_or(Ok(()), Err),
            Ok(Err(error)) => Err(self.loss().unwrap_or(GpuError::DeviceLost(error.to_string()))),
            Err(panic) => {
                // The caller's device has no callback of ours, so only the panic tells the cause.
                let message = panic.downcast_ref::<String>().map_or("", |it| it.trim());
                let cause = message.lines().last().unwrap_or_default().trim().to_owned();
                Err(GpuError::DeviceLost(lock(&self.0.health).lost.get_or_insert(cause).clone()))
            }
        }
    }

    pub(crate) fn loss(&self) -> Option<GpuError> {
        lock(&self.0.health).lost.clone().map(GpuError::DeviceLost)
    }

    /// What wgpu has reported outside any scope since the last check. A lost device stays an error.
    pub(super) fn check(&self) -> Result<(), GpuError> {
        self.loss().or_else(|| lock(&self.0.health).uncaptured.take()).map_or(Ok(()), Err)
    }

    /// Loses the device without the driver's help.
    #[cfg(test)]
    pub(crate) fn lose_device(&self) {
        self.0.device.destroy();
        let _ = self.poll(None);
    }
}
