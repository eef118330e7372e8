//! A block search that ignores the renderer.

use super::storage::Storage;
use crate::gpu::{Commands, Gpu, GpuError, Texture};

pub(super) struct Search {}

impl Search {
    pub fn new(_gpu: &Gpu, _storage: &Storage, _reference: &Texture) -> Result<Self, GpuError> {
        Err(GpuError::Rejected("the motion search is not built yet".to_owned()))
    }

    pub fn record(&self, _commands: &mut Commands, _grid: [u32; 2]) {}
}
