//! Intra coding: of every macroblock in a key frame, and of the likely ones in other frames.

use std::ops::Range;

use super::storage::Storage;
use super::tiles::Tiling;
use crate::codec::schedule::GopPosition;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Gpu, GpuError};

/// See `wgsl/h264/intra_queue.wgsl`, whose entries have room for eight diagonals.
const TILING: Tiling = Tiling { rows: 1, diagonals: 8, passes: 4 };

pub(super) struct Intra {
    /// Four words for each round, which start with its workgroups; and the same with none.
    rounds: Buffer,
    empty_rounds: Buffer,
    queue: Dispatch,
    code: Dispatch,
}

/// The waves of tiles that some columns have a part in.
fn waves(columns: &Range<u32>, slice_rows: u32) -> u32 {
    let last_tile = |end: u32| (end + slice_rows - 2) / TILING.diagonals;
    match columns.is_empty() {
        true => 0,
        false => last_tile(columns.end) + slice_rows - columns.start / TILING.diagonals,
    }
}

fn tiles_per_row(columns: u32) -> u32 {
    (columns + TILING.diagonals - 1).div_ceil(TILING.diagonals)
}

impl Intra {
    pub fn new(gpu: &Gpu, storage: &Storage) -> Result<Self, GpuError> {
        let [columns, rows] = storage.grid;
        let most_rounds = TILING.passes + waves(&(0..columns), rows);
        let empty =
            || gpu.buffer_with("intra rounds", &vec![[0u32, 1, 1, 0]; most_rounds as usize]);
        let (rounds, tiles) = (empty()?, (most_rounds + tiles_per_row(columns)) * rows);
        let queue = gpu.buffer::<u32>("intra queue", tiles as usize)?;
        let own: [Binding; 2] = [("rounds", &rounds), ("queue", &queue)];
        let dispatch = |name| storage.dispatch_with(gpu, name, &own, &TILING.constants());
        Ok(Self {
            queue: dispatch("queue_intra")?,
            code: dispatch("intra")?,
            empty_rounds: empty()?,
            rounds,
        })
    }

    pub fn record(
        &self,
        commands: &mut Commands,
        [columns, rows]: [u32; 2],
        slice_rows: u32,
        place: &GopPosition,
    ) {
        let choice_rounds = if place.is_key() { 0 } else { TILING.passes };
        commands.copy_buffer(&self.empty_rounds, &self.rounds);
        commands.run(&self.queue, [tiles_per_row(columns), rows]);
        let rounds = choice_rounds + waves(&place.intra_columns, slice_rows);
        commands.run_indirect_steps(&self.code, rounds, &self.rounds);
    }
}
