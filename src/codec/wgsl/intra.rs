//! Intra coding: of every macroblock in a key frame, and of the likely ones in other frames.

use super::storage::Storage;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Gpu, GpuError};

pub(super) struct Intra {
    /// The workgroup counts of each round, and the same with nothing queued.
    rounds: Buffer,
    empty_rounds: Buffer,
    queue: Dispatch,
    code: Dispatch,
}

impl Intra {
    pub fn new(gpu: &Gpu, storage: &Storage) -> Result<Self, GpuError> {
        let empty = vec![[0u32, 1, 1, 0]; storage.diagonals() as usize];
        let rounds = gpu.buffer_with("intra rounds", &empty)?;
        let queue = gpu.buffer::<u32>("intra queue", empty.len() * storage.grid[1] as usize)?;
        let own: [Binding; 2] = [("rounds", &rounds), ("queue", &queue)];
        Ok(Self {
            empty_rounds: gpu.buffer_with("empty intra rounds", &empty)?,
            queue: storage.dispatch(gpu, "queue_intra", &own)?,
            code: storage.dispatch(gpu, "intra", &own)?,
            rounds,
        })
    }

    pub fn record(&self, commands: &mut Commands, storage: &Storage) {
        commands.copy_buffer(&self.empty_rounds, &self.rounds);
        commands.run(&self.queue, storage.grid);
        commands.run_indirect_steps(&self.code, storage.diagonals(), &self.rounds);
    }
}
