//! A hierarchical block search that ignores the renderer: the control for its vectors.

use super::storage::Storage;
use crate::gpu::{Binding, Buffer, Commands, Dispatch, Format, Gpu, GpuError, Texture};

/// Bands of four rows of vectors in `COARSE_RANGE` of `wgsl/h264/search.wgsl`.
const COARSE_BANDS: u32 = 8;
/// An 8x8 block is matched alone, and with the rest of its macroblock.
const SCOPES: u32 = 2;

pub(super) struct MotionSearch {
    coarse_matches: Buffer,
    shrink: Dispatch,
    coarse: Dispatch,
    whole_pixels: Dispatch,
    fractions: Dispatch,
}

impl MotionSearch {
    pub fn new(gpu: &Gpu, storage: &Storage, reference: &Texture) -> Result<Self, GpuError> {
        let count = storage.grid[0] as usize * storage.grid[1] as usize;
        let small = |label| gpu.texture(label, storage.grid, Format::Rgba32Uint);
        let (small_source, small_decoded) = (small("small source")?, small("small reference")?);
        let coarse_matches = gpu.buffer::<u32>("coarse matches", count)?;
        let vectors = gpu.buffer::<[u32; 4 * SCOPES as usize]>("whole-pixel vectors", count)?;
        let own: [Binding; 5] = [
            ("reference", reference),
            ("small_source", &small_source),
            ("small_decoded", &small_decoded),
            ("coarse_matches", &coarse_matches),
            ("whole_pixel_vectors", &vectors),
        ];
        let dispatch = |name| storage.dispatch(gpu, name, &own);
        Ok(Self {
            shrink: dispatch("search_shrink")?,
            coarse: dispatch("search_coarse")?,
            whole_pixels: dispatch("search_whole_pixels")?,
            fractions: dispatch("search_fractions")?,
            coarse_matches,
        })
    }

    pub fn record(&self, commands: &mut Commands, [columns, rows]: [u32; 2]) {
        commands.clear_buffer(&self.coarse_matches);
        commands.run(&self.shrink, [columns, rows]);
        commands.run(&self.coarse, [columns, rows, COARSE_BANDS]);
        commands.run(&self.whole_pixels, [columns * 4, rows, SCOPES]);
        commands.run(&self.fractions, [columns * 4, rows]);
    }
}
