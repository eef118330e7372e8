//! The sizes of a run of indirect dispatches, which kernels count up as they queue work.

use crate::gpu::{Buffer, Commands, Gpu, GpuError};

pub(super) struct Rounds {
    /// Four words for each round, which start with its workgroups.
    pub counts: Buffer,
    empty: Buffer,
}

impl Rounds {
    pub fn new(gpu: &Gpu, label: &str, rounds: u32) -> Result<Self, GpuError> {
        let empty = || gpu.buffer_with(label, &vec![[0u32, 1, 1, 0]; rounds as usize]);
        Ok(Self { counts: empty()?, empty: empty()? })
    }

    pub fn clear(&self, commands: &mut Commands) {
        commands.copy_buffer(&self.empty, &self.counts);
    }
}
