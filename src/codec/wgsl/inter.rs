//! Inter coding: from proposed vectors to a reconstruction of every macroblock.

use super::search::Search;
use super::storage::Storage;
use crate::codec::MotionSource;
use crate::codec::h264::MOST_REFERENCES;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Format, Gpu, GpuError, Texture};

// As in `wgsl/h264/candidates.wgsl` and `reference.wgsl`.
const MOST_PROBES: usize = 10;
const REFERENCE_BORDER: u32 = 2;
/// Rounds of probes, the first included; see `kernels/codec/refine_candidates.wgsl`.
const PROBE_ROUNDS: u32 = 5;
/// See `kernels/codec/choose_motion.wgsl`. With fewer than four, neighbours would share a pass.
pub(super) const CHOICE_PASSES: u32 = 12;

pub(super) struct Inter {
    reference: Texture,
    interpolate: Dispatch,
    /// Absent until a frame comes without vectors.
    search: Option<Search>,
    /// The workgroup counts of each round of probes, and the same with nothing queued.
    rounds: Buffer,
    empty_rounds: Buffer,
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

impl Inter {
    pub fn new(gpu: &Gpu, storage: &Storage) -> Result<Self, GpuError> {
        let grid @ [columns, rows] = storage.grid;
        let ring = |label, [width, height]: [u32; 2]| {
            gpu.texture(label, [width, height * MOST_REFERENCES], Format::Rgba32Uint)
        };
        let reference = ring("references", bordered_blocks(grid).map(|blocks| blocks * 2))?;
        let reference_chroma = ring("references' chroma", [columns * 4, rows * 2])?;
        let count = columns as usize * rows as usize;
        let queue = gpu.buffer::<u32>("probe queue", count * MOST_PROBES)?;
        let probe_counts = gpu.buffer::<i32>("probe counts", count)?;
        let empty = [[0u32, 1, 1, 0]; PROBE_ROUNDS as usize];
        let rounds = gpu.buffer_with("probe rounds", &empty)?;
        let own: [Binding; 7] = [
            ("reference", &reference),
            ("new_reference", &reference),
            ("reference_chroma", &reference_chroma),
            ("new_chroma", &reference_chroma),
            ("rounds", &rounds),
            ("probe_queue", &queue),
            ("probe_counts", &probe_counts),
        ];
        let dispatch = |name| storage.dispatch(gpu, name, &own);
        let last_step = [("LAST_STEP", PROBE_ROUNDS.into())];
        Ok(Self {
            interpolate: dispatch("interpolate")?,
            search: None,
            list: dispatch("list_candidates")?,
            score: dispatch("score_candidates")?,
            refine: storage.dispatch_with(gpu, "refine_candidates", &own, &last_step)?,
            choose: dispatch("choose_motion")?,
            luma: dispatch("inter_luma")?,
            chroma: dispatch("inter_chroma")?,
            empty_rounds: gpu.buffer_with("empty probe rounds", &empty)?,
            rounds,
            reference,
        })
    }

    pub fn prepare_search(&mut self, gpu: &Gpu, storage: &Storage) -> Result<(), GpuError> {
        if self.search.is_none() {
            self.search = Some(Search::new(gpu, storage, &self.reference)?);
        }
        Ok(())
    }

    /// Makes the previous frame a reference, and searches it if the renderer has proposed nothing.
    pub fn record_reference(&self, commands: &mut Commands, grid: [u32; 2], motion: MotionSource) {
        commands.run(&self.interpolate, bordered_blocks(grid));
        if let Some(search) = self.search.as_ref().filter(|_| motion == MotionSource::Search) {
            search.record(commands, grid);
        }
    }

    pub fn record(&self, commands: &mut Commands, grid @ [columns, rows]: [u32; 2]) {
        commands.copy_buffer(&self.empty_rounds, &self.rounds);
        commands.run(&self.list, grid);
        for round in 0..PROBE_ROUNDS {
            commands.run_indirect_at(&self.score, round, &self.rounds, round);
            commands.run_steps(&self.refine, [(round + 1, grid)]);
        }
        let lanes = [columns.div_ceil(CHOICE_PASSES) * rows * 4];
        commands.run_steps(&self.choose, (0..CHOICE_PASSES).map(|pass| (pass, lanes)));
        commands.run(&self.luma, [columns * 4, rows]);
        commands.run(&self.chroma, [columns * 8, rows]);
    }
}
