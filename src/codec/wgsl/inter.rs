//! Inter coding: from proposed vectors to a reconstruction of every macroblock.

use super::search::Search;
use super::storage::Storage;
use crate::codec::MotionSource;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Format, Gpu, GpuError};

// As in `wgsl/h264/candidates.wgsl` and `reference.wgsl`.
const CANDIDATES: u32 = 14;
const REFERENCE_BORDER: u32 = 2;
/// Rounds of probes, the first included; see `kernels/codec/refine_candidates.wgsl`.
const PROBE_ROUNDS: u32 = 9;
/// The queue of macroblocks that the renderer kept follows those of the rounds.
const KEPT_ROUND: u32 = PROBE_ROUNDS;
const FIRST_SPARE_ROUND: u32 = 4;
const FEW: u32 = 8;
const PROBE_ROUNDS_AFTER_SEARCH: u32 = 2;
/// Four vectors and four costs.
type Candidate = [u32; 8];
/// The workgroup size of `codec/choose_motion`, and its `RUN`.
const LANES_PER_CHOICE: u32 = 8;
const RUN: u32 = 3;

pub(super) struct Inter {
    interpolate: Dispatch,
    search: Option<Search>,
    /// The workgroup counts of each round of probes, and the same as a frame starts.
    rounds: Buffer,
    first_rounds: Buffer,
    list: Dispatch,
    score: Dispatch,
    refine: Dispatch,
    choose: Dispatch,
    luma: Dispatch,
    chroma: Dispatch,
}

/// The 4x4 blocks of the reference, with its border.
fn bordered_blocks(grid: [u32; 2]) -> [u32; 2] {
    grid.map(|macroblocks| macroblocks * 4 + 2 * REFERENCE_BORDER)
}

/// Each step of `codec/choose_motion`, and its invocations.
fn choice_steps([columns, rows]: [u32; 2]) -> impl Iterator<Item = (u32, [u32; 1])> + Clone {
    let lag = RUN + 1;
    (0..(columns + lag * (rows - 1)).div_ceil(RUN)).map(move |step| {
        let first_row = (RUN * step + lag).saturating_sub(columns) / lag;
        let end_row = rows.min((RUN * step + RUN - 1) / lag + 1);
        (step, [(end_row - first_row) * LANES_PER_CHOICE])
    })
}

impl Inter {
    pub fn new(gpu: &Gpu, storage: &Storage, motion: MotionSource) -> Result<Self, GpuError> {
        let texels = bordered_blocks(storage.grid).map(|blocks| blocks * 2);
        let reference = gpu.texture("reference", texels, Format::Rgba32Uint)?;
        let count = storage.grid[0] * storage.grid[1];
        let candidates = gpu.buffer::<Candidate>("candidates", (count * CANDIDATES) as usize)?;
        let queues = gpu.buffer::<u32>("probe queues", (count * (KEPT_ROUND + 1)) as usize)?;
        let workgroups = [[0, 1, 1, 0]; KEPT_ROUND as usize + 1];
        let rounds = gpu.buffer_with("probe rounds", &workgroups)?;
        let own: [Binding; 5] = [
            ("reference", &reference),
            ("new_reference", &reference),
            ("candidates", &candidates),
            ("rounds", &rounds),
            ("queues", &queues),
        ];
        let dispatch = |name| storage.dispatch(gpu, name, &own);
        let follows_search = motion == MotionSource::Search;
        let search = follows_search.then(|| Search::new(gpu, storage, &reference));
        Ok(Self {
            interpolate: dispatch("interpolate")?,
            search: search.transpose()?,
            list: dispatch("list_candidates")?,
            score: dispatch("score_candidates")?,
            refine: storage.dispatch_with(
                gpu,
                "refine_candidates",
                &own,
                &[("FOLLOWS_SEARCH", follows_search.into())],
            )?,
            choose: dispatch("choose_motion")?,
            luma: dispatch("inter_luma")?,
            chroma: dispatch("inter_chroma")?,
            first_rounds: gpu.buffer_with("first probe rounds", &workgroups)?,
            rounds,
        })
    }

    pub fn record(&self, commands: &mut Commands, storage: &Storage) {
        let grid @ [columns, rows] = storage.grid;
        commands.run(&self.interpolate, bordered_blocks(grid));
        if let Some(search) = &self.search {
            search.record(commands, grid);
        }
        commands.copy_buffer(&self.first_rounds, &self.rounds);
        commands.run(&self.list, grid);
        commands.run_indirect_at(&self.score, KEPT_ROUND, &self.rounds, KEPT_ROUND);
        let rounds = if self.search.is_some() { PROBE_ROUNDS_AFTER_SEARCH } else { PROBE_ROUNDS };
        for round in 0..rounds {
            if round > 0 {
                let at_most = columns * rows / if round < FIRST_SPARE_ROUND { 1 } else { FEW };
                commands.run_steps(&self.refine, [(round, [at_most])]);
            }
            commands.run_indirect_at(&self.score, round, &self.rounds, round);
        }
        commands.run_steps(&self.choose, choice_steps(grid));
        commands.run(&self.luma, [columns * 4, rows]);
        commands.run(&self.chroma, [columns * 8, rows]);
    }
}
