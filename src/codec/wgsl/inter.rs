//! Inter coding: from proposed vectors to a reconstruction of every macroblock.

use super::rounds::Rounds;
use super::search::MotionSearch;
use super::storage::Storage;
use crate::codec::MotionSource;
use crate::codec::h264::MOST_REFERENCES;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError, Texture};

// As in `wgsl/h264/candidates.wgsl` and `reference.wgsl`.
const MOST_PROBES: usize = 10;
const REFERENCE_BORDER: u32 = 2;
/// Rounds of probes, the first included; see `kernels/codec/refine_candidates.wgsl`.
const PROBE_ROUNDS: u32 = 5; // Empirical: bench encoder.
/// See `kernels/codec/choose_motion.wgsl`. With fewer than four, neighbours would share a pass.
pub(super) const CHOICE_PASSES: u32 = 12; // Empirical: bench encoder.

pub(super) struct Inter {
    reference: Texture,
    interpolate: Dispatch,
    /// Absent until a frame comes without vectors.
    search: Option<MotionSearch>,
    rounds: Rounds,
    list: Dispatch,
    /// For even and odd rounds, which find the candidates in the first and the second scratch texture.
    score_and_refine: [(Dispatch, Dispatch); 2],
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
        let costs_size = [columns * 4, rows * MOST_PROBES as u32];
        let probe_costs = gpu.texture("probe costs", costs_size, Format::R32Float)?;
        let rounds = Rounds::new(gpu, "probe rounds", PROBE_ROUNDS)?;
        let in_round = |name, round: u32| {
            let own: [Binding; 10] = [
                ("reference", &reference),
                ("new_reference", &reference),
                ("reference_chroma", &reference_chroma),
                ("new_chroma", &reference_chroma),
                ("rounds", &rounds.counts),
                ("probe_queue", &queue),
                ("probe_costs", &probe_costs),
                ("new_probe_costs", &probe_costs),
                ("candidates", &storage.scratch[round as usize % 2]),
                ("new_candidates", &storage.scratch[1 - round as usize % 2]),
            ];
            storage.dispatch_with(gpu, name, &own, &[("LAST_STEP", PROBE_ROUNDS.into())])
        };
        let round = |round| -> Result<_, GpuError> {
            Ok((in_round("score_candidates", round)?, in_round("refine_candidates", round)?))
        };
        let after_rounds = |name| in_round(name, PROBE_ROUNDS);
        Ok(Self {
            interpolate: in_round("interpolate", 0)?,
            search: None,
            // It writes what the first round reads, as an odd round does.
            list: in_round("list_candidates", 1)?,
            score_and_refine: [round(0)?, round(1)?],
            choose: after_rounds("choose_motion")?,
            luma: after_rounds("inter_luma")?,
            chroma: after_rounds("inter_chroma")?,
            rounds,
            reference,
        })
    }

    pub fn prepare_search(&mut self, gpu: &Gpu, storage: &Storage) -> Result<(), GpuError> {
        if self.search.is_none() {
            self.search = Some(MotionSearch::new(gpu, storage, &self.reference)?);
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
        self.rounds.clear(commands);
        commands.run(&self.list, grid);
        for round in 0..PROBE_ROUNDS {
            let (score, refine) = &self.score_and_refine[round as usize % 2];
            commands.run_indirect_at(score, round, &self.rounds.counts, round);
            commands.run_steps(refine, [(round + 1, grid)]);
        }
        let lanes = [columns.div_ceil(CHOICE_PASSES) * rows * 4];
        commands.run_steps(&self.choose, (0..CHOICE_PASSES).map(|pass| (pass, lanes)));
        commands.run(&self.luma, [columns * 4, rows]);
        commands.run(&self.chroma, [columns * 8, rows]);
    }
}
