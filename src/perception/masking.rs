//! How much error each block of a picture hides, and the quantiser offsets that follow from it.

use super::FrameSums;
use crate::coupling::QuantiserMap;
use crate::gpu::{Buffer, Commands, Dispatch, Format, Gpu, GpuError, Scope, Texture};

pub(crate) struct Masking {
    /// Holds the picture and the results, for the kernels that build on them.
    pub(super) scope: Scope,
    pub(super) sums: Buffer,
    size: [u32; 2],
    brightness: Dispatch,
    strengths: Dispatch,
    offsets: Dispatch,
}

/// How far [`Masking::record`] goes. Each stage needs those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum MaskingStep {
    Nothing,
    Brightness,
    Offsets,
}

impl Masking {
    /// `picture` is sRGB-coded.
    pub fn new(gpu: &Gpu, picture: &Texture, quantiser: &QuantiserMap) -> Result<Self, GpuError> {
        let size = picture.size();
        let blocks = size.map(|pixels| pixels.div_ceil(8));
        let mut scope = Scope::new(gpu);
        scope.add("picture", picture.clone());
        let sums = scope.add("frame_sums", gpu.buffer::<FrameSums>("frame sums", 1)?);
        let strengths =
            scope.add("block_strengths", gpu.texture("masking", blocks, Format::R32Float)?);
        Ok(Self {
            brightness: scope.dispatch("perception/brightness", &[])?,
            strengths: scope.dispatch("perception/masking", &[("strengths_out", &strengths)])?,
            offsets: scope
                .dispatch("perception/quantiser_offsets", &[("offsets_out", &quantiser.offsets)])?,
            scope,
            sums,
            size,
        })
    }

    pub(super) fn record(&self, commands: &mut Commands, last: MaskingStep) {
        commands.clear_buffer(&self.sums);
        for (stage, dispatch, side) in [
            (MaskingStep::Brightness, &self.brightness, 8),
            (MaskingStep::Offsets, &self.strengths, 8),
            (MaskingStep::Offsets, &self.offsets, 16),
        ] {
            if stage <= last {
                commands.run(dispatch, self.size.map(|pixels| pixels.div_ceil(side)));
            }
        }
    }

    /// Sets the quantiser map's offsets from the picture.
    pub fn record_offsets(&self, commands: &mut Commands) {
        self.record(commands, MaskingStep::Offsets);
    }
}
