//! A coarse block search, for frames that come without vectors.

use super::storage::Storage;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError};

pub(super) struct CoarseSearch {
    shrink: Dispatch,
    search: Dispatch,
}

impl CoarseSearch {
    pub fn new(gpu: &Gpu, storage: &Storage) -> Result<Self, GpuError> {
        let small = |label| gpu.texture(label, storage.grid, Format::Rgba32Uint);
        let (small_source, small_decoded) = (small("small source")?, small("small reference")?);
        let own: [Binding; 2] =
            [("small_source", &small_source), ("small_decoded", &small_decoded)];
        Ok(Self {
            shrink: storage.dispatch(gpu, "search_shrink", &own)?,
            search: storage.dispatch(gpu, "search_coarse", &own)?,
        })
    }

    pub fn record(&self, commands: &mut Commands, grid: [u32; 2]) {
        commands.run(&self.shrink, grid);
        commands.run(&self.search, grid);
    }
}
