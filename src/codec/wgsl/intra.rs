//! Intra coding: of every macroblock in a key frame, and of the likely ones in other frames.

use super::rounds::Rounds;
use super::storage::Storage;
use crate::codec::schedule::GopPosition;
use crate::gpu::{Binding, Commands, Dispatch, Gpu, GpuError};

/// The rounds in which macroblocks may choose intra coding; see `wgsl/h264/intra_queue.wgsl`.
const CHOICE_ROUNDS: u32 = 9; // Empirical: bench encoder.

pub(super) struct Intra {
    /// The diagonals that a slice has more than it has columns.
    extra_diagonals: u32,
    rounds: Rounds,
    queue: Dispatch,
    code: Dispatch,
}

pub(super) fn choice_rounds(place: &GopPosition) -> u32 {
    if place.is_key() { 0 } else { CHOICE_ROUNDS }
}

impl Intra {
    pub fn new(gpu: &Gpu, storage: &Storage, slice_rows: u32) -> Result<Self, GpuError> {
        let ([columns, rows], extra_diagonals) = (storage.grid, 2 * (slice_rows - 1));
        let most_rounds = CHOICE_ROUNDS + columns + extra_diagonals;
        let rounds = Rounds::new(gpu, "intra rounds", most_rounds)?;
        let queue = gpu.buffer::<u32>("intra queue", ((most_rounds + columns) * rows) as usize)?;
        let own: [Binding; 2] = [("rounds", &rounds.counts), ("queue", &queue)];
        Ok(Self {
            extra_diagonals,
            queue: storage.dispatch(gpu, "queue_intra", &own)?,
            code: storage.dispatch(gpu, "intra", &own)?,
            rounds,
        })
    }

    pub fn record(&self, commands: &mut Commands, storage: &Storage, place: &GopPosition) {
        let forced_rounds = match place.intra_columns.len() as u32 {
            0 => 0,
            columns => columns + self.extra_diagonals,
        };
        self.rounds.clear(commands);
        commands.run(&self.queue, storage.grid);
        commands.run_indirect_steps(
            &self.code,
            choice_rounds(place) + forced_rounds,
            &self.rounds.counts,
        );
    }
}
