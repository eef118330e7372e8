//! The two types in which renderer and encoder meet.

use crate::gpu::{Format, Gpu, GpuError, Texture};

/// From the renderer to the encoder: where each pixel's surface was in the previous frame.
#[derive(Clone)]
pub(crate) struct MotionField {
    /// One `r32uint` texel per pixel, packed as `wgsl/motion.wgsl` says.
    pub vectors: Texture,
    /// One `r32uint` texel per 4x4 pixels. Its low 16 bits mark those that were not shaded again,
    /// and so hold nothing that the previous frame lacks.
    pub kept: Texture,
    /// One texel per 16x16 pixels. Where they mostly show a reflection it is that image's motion,
    /// packed with the top bit set, and elsewhere zero.
    pub reflected: Texture,
}

impl MotionField {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Result<Self, GpuError> {
        Ok(Self {
            vectors: gpu.texture("motion field", size, Format::R32Uint)?,
            kept: gpu.texture("kept pixels", size.map(|it| it.div_ceil(4)), Format::R32Uint)?,
            reflected: gpu.texture(
                "reflected motion",
                size.map(|it| it.div_ceil(16)),
                Format::R32Uint,
            )?,
        })
    }

    /// One texel, for a field that the host makes. `offset` is the previous position minus the
    /// present one, in pixels.
    pub fn pack(offset: glam::Vec2, is_disoccluded: bool) -> u32 {
        let [x, y] = (offset * 16.0).round().to_array().map(|steps| steps as i32 as u32 & 0x7fff);
        x | y << 15 | u32::from(is_disoccluded) << 31
    }
}

/// The quantiser of each 16x16 macroblock, as `r32sint` texels.
#[derive(Clone)]
pub(crate) struct QuantiserMap {
    /// To the encoder: what the masking model would add to the frame's QP. Zero without it.
    pub offsets: Texture,
    /// From the encoder: the QP that it quantised with, or would have in a block that it skipped.
    pub qp: Texture,
}

impl QuantiserMap {
    /// A map for pictures of `size` pixels.
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Result<Self, GpuError> {
        let macroblocks = size.map(|pixels| pixels.div_ceil(16));
        Ok(Self {
            offsets: gpu.texture("quantiser offsets", macroblocks, Format::R32Sint)?,
            qp: gpu.texture("quantiser map", macroblocks, Format::R32Sint)?,
        })
    }
}
