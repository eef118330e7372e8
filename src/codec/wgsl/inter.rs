//! Inter coding: from proposed vectors to a reconstruction of every macroblock.

use super::search::CoarseSearch;
use super::storage::Storage;
use super::tiles::Tiling;
use crate::codec::MotionSource;
use crate::codec::h264::MOST_REFERENCES;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError, wgsl};

// As in `wgsl/h264/reference.wgsl`.
const REFERENCE_BORDER: u32 = wgsl::REFERENCE_BORDER as u32;
/// A workgroup of `codec/choose_motion` has four lanes for each row.
const TILING: Tiling = Tiling { rows: 8, diagonals: 4, passes: 5 };

pub(super) struct Inter {
    interpolate: Dispatch,
    /// Absent until a frame comes without vectors.
    coarse: Option<CoarseSearch>,
    search: Dispatch,
    choose: Dispatch,
    luma: Dispatch,
    chroma: Dispatch,
}

/// The 4x4 blocks of the reference, with its border.
fn bordered_blocks(grid: [u32; 2]) -> [u32; 2] {
    grid.map(|macroblocks| macroblocks * 4 + 2 * REFERENCE_BORDER)
}

impl Inter {
    pub fn new(gpu: &Gpu, storage: &Storage, may_weigh: bool) -> Result<Self, GpuError> {
        let grid @ [columns, rows] = storage.grid;
        let ring = |label, [width, height]: [u32; 2]| {
            gpu.texture(label, [width, height * MOST_REFERENCES], Format::Rgba32Uint)
        };
        let reference = ring("references", bordered_blocks(grid).map(|blocks| blocks * 2))?;
        let reference_chroma = ring("references' chroma", [columns * 4, rows * 2])?;
        let own: [Binding; 6] = [
            ("reference", &reference),
            ("new_reference", &reference),
            ("reference_chroma", &reference_chroma),
            ("new_chroma", &reference_chroma),
            ("findings", &storage.scratch),
            ("findings_out", &storage.scratch),
        ];
        let constants =
            [&TILING.constants()[..], &[("MAY_WEIGH", u8::from(may_weigh).into())]].concat();
        let dispatch = |name| storage.dispatch_with(gpu, name, &own, &constants);
        Ok(Self {
            interpolate: dispatch("interpolate")?,
            coarse: None,
            search: dispatch("search_motion")?,
            choose: dispatch("choose_motion")?,
            luma: dispatch("inter_luma")?,
            chroma: dispatch("inter_chroma")?,
        })
    }

    pub fn prepare_search(&mut self, gpu: &Gpu, storage: &Storage) -> Result<(), GpuError> {
        if self.coarse.is_none() {
            self.coarse = Some(CoarseSearch::new(gpu, storage)?);
        }
        Ok(())
    }

    /// Makes the previous frame a reference, and searches it if the renderer has proposed nothing.
    pub fn record_reference(&self, commands: &mut Commands, grid: [u32; 2], motion: MotionSource) {
        commands.run(&self.interpolate, bordered_blocks(grid));
        if let Some(coarse) = self.coarse.as_ref().filter(|_| motion == MotionSource::Search) {
            coarse.record(commands, grid);
        }
    }

    pub fn record(&self, commands: &mut Commands, [columns, rows]: [u32; 2], slice_rows: u32) {
        commands.run(&self.search, [columns * 4, rows]);
        let tiles = columns.div_ceil(TILING.passes * TILING.diagonals);
        let lanes =
            [tiles * 4 * TILING.rows, slice_rows.div_ceil(TILING.rows), rows.div_ceil(slice_rows)];
        commands.run_steps(&self.choose, (0..TILING.passes).map(|pass| (pass, lanes)));
        commands.run(&self.luma, [columns * 4, rows]);
        commands.run(&self.chroma, [columns * 8, rows]);
    }
}
