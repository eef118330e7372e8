//! What wgpu has reported through a device's callbacks.

use std::sync::{Arc, Mutex};

use super::{GpuError, lock};

#[derive(Default)]
pub(super) struct Health {
    /// The first that no error scope caught.
    pub uncaptured: Option<GpuError>,
    pub lost: Option<String>,
}

impl Health {
    /// Takes over the handlers of a device that we own.
    pub fn watch(device: &wgpu::Device) -> Arc<Mutex<Self>> {
        let health = Arc::<Mutex<Self>>::default();
        let (on_error, on_loss) = (Arc::clone(&health), Arc::clone(&health));
        device.on_uncaptured_error(Arc::new(move |error| {
            lock(&on_error).uncaptured.get_or_insert(typed(error));
        }));
        device.set_device_lost_callback(move |reason, message| {
            let cause = if message.is_empty() { format!("{reason:?}") } else { message };
            lock(&on_loss).lost.get_or_insert(cause);
        });
        health
    }
}

pub(super) fn typed(error: wgpu::Error) -> GpuError {
    match error {
        wgpu::Error::OutOfMemory { .. } => GpuError::OutOfMemory,
        other => GpuError::Rejected(other.to_string()),
    }
}
