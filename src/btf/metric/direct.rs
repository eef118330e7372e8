//! The spatial Gaussians as plain sums, whose cost grows with their area.

use std::f32::consts::{LOG2_E, PI};

use glam::{UVec2, Vec4};

use super::CHANNELS;
use super::footprint::Footprint;
use super::spool::Tiling;
use crate::btf::gaussians::REACH;
use crate::gpu::{Binding, Commands, Dispatch, Format, Gpu, GpuError, Uniform, uniform_struct};

const BLOCK_SIDE: u32 = 4;
/// How many channels use each Gaussian.
const USES: [f32; 5] = [1.0, 1.0, 1.0, 2.0, 2.0];

uniform_struct! {
    struct Footprints { forms: [Vec4; 5], limit: f32 }
}

/// The first texel of each block that has a scored one.
pub(super) fn blocks(tiling: &Tiling) -> Vec<[u32; 2]> {
    let mut blocks: Vec<_> =
        tiling.slots.iter().map(|texel| texel.map(|at| at - at % BLOCK_SIDE)).collect();
    blocks.sort_by_key(|&[x, y]| (y, x));
    blocks.dedup();
    blocks
}

/// About how many texels one block reads, over all its channels.
pub(super) fn steps_per_block(footprints: &[Footprint; 5]) -> f32 {
    let area = |footprint: &Footprint| {
        PI * (REACH * footprint.widths + BLOCK_SIDE as f32 / 2.0).element_product()
    };
    footprints.iter().zip(USES).map(|(footprint, uses)| uses * area(footprint)).sum()
}

pub(super) struct DirectFilter {
    size: UVec2,
    blocks: u32,
    footprints: Uniform<Footprints>,
    cone_response: Dispatch,
    filter_blocks: Dispatch,
}

impl DirectFilter {
    /// For batches of up to `pairs` pairs of images. `shared` holds the batch's resources.
    pub fn new(
        gpu: &Gpu,
        size: UVec2,
        pairs: u32,
        blocks: &[[u32; 2]],
        scores_all: bool,
        shared: &[Binding],
    ) -> Result<Self, GpuError> {
        let planes =
            gpu.texture_array("planes", [size.x, size.y, 3 * pairs], Format::Rgba32Float)?;
        let (origins, footprints) =
            (gpu.buffer_with("blocks", blocks)?, gpu.uniform("footprints")?);
        let own: [Binding; 3] =
            [("planes", &planes), ("blocks", &origins), ("footprints", &footprints)];
        let bindings = [&own, shared].concat();
        let cone_response = gpu.dispatch("btf/cone_response", &bindings)?;
        let constants = [("SCORES_ALL", scores_all.into())];
        let filter_blocks = gpu.dispatch_with("btf/filter_blocks", &constants, &bindings)?;
        Ok(Self { size, blocks: blocks.len() as u32, footprints, cone_response, filter_blocks })
    }

    /// Makes `footprints` the filters of the batches that follow.
    pub fn set_view(&self, gpu: &Gpu, footprints: &[Footprint; 5]) {
        let form = |each: &Footprint| (each.form() * LOG2_E).extend(each.radius().y as f32);
        let (forms, limit) = (footprints.each_ref().map(form), REACH * REACH * LOG2_E);
        gpu.write_uniform(&self.footprints, &Footprints { forms, limit });
    }

    pub fn record(&self, commands: &mut Commands, pairs: u32) {
        commands.run(&self.cone_response, [self.size.x, self.size.y, pairs]);
        commands.run(&self.filter_blocks, [self.blocks, 1, CHANNELS as u32 * pairs]);
    }
}
