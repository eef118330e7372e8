//! Inter coding: from proposed vectors to a reconstruction of every macroblock.

use super::search::Search;
use super::storage::Storage;
use crate::codec::MotionSource;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError};

// As in `wgsl/h264/candidates.wgsl` and `reference.wgsl`.
const PROPOSED_CANDIDATES: u32 = 6;
const CANDIDATES: u32 = 14;
const REFERENCE_BORDER: u32 = 2;
/// Four vectors and four costs.
type Candidate = [u32; 8];
/// The workgroup size of `codec/choose_motion`.
const LANES_PER_CHOICE: u32 = 8;

pub(super) struct Inter {
    interpolate: Dispatch,
    search: Option<Search>,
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

fn macroblocks_on_diagonal([columns, rows]: [u32; 2], diagonal: u32) -> u32 {
    let first_row = (diagonal + 2).saturating_sub(columns) / 2;
    rows.min(diagonal / 2 + 1) - first_row
}

impl Inter {
    pub fn new(gpu: &Gpu, storage: &Storage, motion: MotionSource) -> Result<Self, GpuError> {
        let texels = bordered_blocks(storage.grid).map(|blocks| blocks * 2);
        let reference = gpu.texture("reference", texels, Format::Rgba32Uint)?;
        let count = storage.grid[0] * storage.grid[1] * CANDIDATES;
        let candidates = gpu.buffer::<Candidate>("motion candidates", count as usize)?;
        let own: [Binding; 3] =
            [("reference", &reference), ("new_reference", &reference), ("candidates", &candidates)];
        let dispatch = |name| storage.dispatch(gpu, name, &own);
        let search =
            (motion == MotionSource::Search).then(|| Search::new(gpu, storage, &reference));
        Ok(Self {
            interpolate: dispatch("interpolate")?,
            search: search.transpose()?,
            list: dispatch("list_candidates")?,
            score: dispatch("score_candidates")?,
            refine: dispatch("refine_candidates")?,
            choose: dispatch("choose_motion")?,
            luma: dispatch("inter_luma")?,
            chroma: dispatch("inter_chroma")?,
        })
    }

    pub fn record(&self, commands: &mut Commands, storage: &Storage) {
        let grid @ [columns, rows] = storage.grid;
        let slots = |first, end| [(first, [columns * 2, rows * 2, end - first])];
        commands.run(&self.interpolate, bordered_blocks(grid));
        if let Some(search) = &self.search {
            search.record(commands, grid);
        }
        commands.run(&self.list, grid);
        commands.run_steps(&self.score, slots(0, PROPOSED_CANDIDATES));
        commands.run(&self.refine, grid);
        commands.run_steps(&self.score, slots(PROPOSED_CANDIDATES, CANDIDATES));
        let diagonals = (0..storage.diagonals()).map(|diagonal| {
            (diagonal, [macroblocks_on_diagonal(grid, diagonal) * LANES_PER_CHOICE])
        });
        commands.run_steps(&self.choose, diagonals);
        commands.run(&self.luma, [columns * 4, rows]);
        commands.run(&self.chroma, [columns * 8, rows]);
    }
}
