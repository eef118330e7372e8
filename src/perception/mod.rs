//! From a picture and the encoder's quantiser to the error that the next frame's lighting may have.

#[cfg(test)]
mod tests;
mod threshold;

pub(crate) use threshold::pooled_error_at;
pub use threshold::{Threshold, ThresholdError};

use crate::coupling::QuantiserMap;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, Scope, Texture, Uniform, uniform_struct,
};

uniform_struct! {
    struct Settings {
        relative_error: f32,
        code_gain: f32,
        step_exponent: f32,
        masking_exponent: f32,
        masks_with_quantised: u32,
        tone_map: u32,
    }
}

/// `FrameSums` in `wgsl/perception/state.wgsl`.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct FrameSums {
    brightness: u32,
    strength: u32,
    threshold: u32,
    threshold_samples: u32,
}

impl FrameSums {
    /// The mean threshold as a share of luminance, each capped at 1.
    pub fn mean_threshold(&self) -> f64 {
        f64::from(self.threshold) / 1000.0 / f64::from(self.threshold_samples.max(1))
    }
}

/// The textures that perception works on.
pub(crate) struct PerceptionInputs<'a> {
    /// sRGB-coded.
    pub picture: &'a Texture,
    /// The last frame's threshold for each surface, or zero.
    pub carried: &'a Texture,
    pub quantiser: &'a QuantiserMap,
    /// The result, in exposed luminance.
    pub thresholds: &'a Texture,
    /// Each of those two stands for a square of pixels whose side has this many bits.
    pub threshold_shift: u32,
    /// Also a result: the error that each 8x8 block can hide, in display codes.
    pub block_errors: &'a Texture,
    /// Without it, blocks of one quantiser all get the same error.
    pub uses_masking: bool,
    /// `ToneMap::code`.
    pub tone_map: u32,
}

pub(crate) struct Perception {
    /// A [`FrameSums`] for the latest frame.
    pub sums: Buffer,
    size: [u32; 2],
    threshold_count: [u32; 2],
    uses_masking: bool,
    tone_map: u32,
    settings: Uniform<Settings>,
    brightness: Dispatch,
    masking: Dispatch,
    quantiser_offsets: Dispatch,
    tolerable_error: Dispatch,
    pooled_error: Dispatch,
    /// For the fixed, the paper's and the pooled model.
    thresholds: [Dispatch; 3],
    mean_threshold: Dispatch,
}

impl Perception {
    pub fn new(gpu: &Gpu, inputs: &PerceptionInputs) -> Result<Self, GpuError> {
        let size = inputs.picture.size();
        let [across, down] = size.map(|pixels| pixels.div_ceil(8));
        let mut scope = Scope::new(gpu);
        scope.add("picture", inputs.picture.clone());
        scope.define("THRESHOLD_SHIFT", inputs.threshold_shift);
        scope.add("carried_thresholds", inputs.carried.clone());
        scope.add("quantiser_map", inputs.quantiser.qp.clone());
        let sums = scope.add("frame_sums", gpu.buffer::<FrameSums>("frame sums", 1)?);
        let settings = scope.add("perception", gpu.uniform("perception")?);
        let strengths =
            scope.add("block_strengths", gpu.texture("masking", [across, down], Format::R32Float)?);
        let distortion = scope.add(
            "distortion",
            gpu.texture("tolerable error", [2 * across, 8 * down], Format::Rgba32Float)?,
        );
        let errors = scope.add("block_errors", inputs.block_errors.clone());
        let thresholds = |model: u32| {
            let mut scope = scope.clone();
            scope.define("MODEL", model);
            scope.dispatch("perception/thresholds", &[("thresholds_out", inputs.thresholds)])
        };
        Ok(Self {
            brightness: scope.dispatch("perception/brightness", &[])?,
            masking: scope.dispatch("perception/masking", &[("strengths_out", &strengths)])?,
            quantiser_offsets: scope.dispatch(
                "perception/quantiser_offsets",
                &[("offsets_out", &inputs.quantiser.offsets)],
            )?,
            tolerable_error: gpu.defer(
                scope.dispatch("perception/tolerable_error", &[("distortion_out", &distortion)])?,
            ),
            pooled_error: scope.dispatch("perception/pooled_error", &[("errors_out", &errors)])?,
            thresholds: [gpu.defer(thresholds(0)?), gpu.defer(thresholds(1)?), thresholds(2)?],
            mean_threshold: scope
                .dispatch("perception/mean_threshold", &[("thresholds", inputs.thresholds)])?,
            sums,
            size,
            threshold_count: inputs.thresholds.size(),
            uses_masking: inputs.uses_masking,
            tone_map: inputs.tone_map,
            settings,
        })
    }

    fn blocks(&self, side: u32) -> [u32; 2] {
        self.size.map(|pixels| pixels.div_ceil(side))
    }

    /// Before encoding: measures masking, and if `adapts_quantiser` sets the map's offsets from it.
    pub fn record_masking(
        &self,
        commands: &mut Commands,
        threshold: Threshold,
        adapts_quantiser: bool,
    ) {
        commands.clear_buffer(&self.sums);
        if adapts_quantiser || !matches!(threshold, Threshold::Fixed(_)) {
            commands.run(&self.brightness, self.blocks(8));
        }
        if adapts_quantiser || threshold == Threshold::Codec {
            commands.run(&self.masking, self.blocks(8));
        }
        if adapts_quantiser {
            commands.run(&self.quantiser_offsets, self.blocks(16));
        }
    }

    /// After encoding: turns the quantiser that was used into the next frame's thresholds.
    pub fn record_thresholds(&self, commands: &mut Commands, threshold: Threshold) {
        let settings = Settings {
            relative_error: threshold.relative_error(),
            code_gain: if threshold == Threshold::Codec { threshold::CODE_GAIN } else { 0.0 },
            masking_exponent: if self.uses_masking { threshold::MASKING_EXPONENT } else { 0.0 },
            step_exponent: threshold::STEP_EXPONENT,
            masks_with_quantised: (threshold == Threshold::PaperQuantised).into(),
            tone_map: self.tone_map,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        let model = match threshold {
            Threshold::Fixed(_) => {
                commands.run(&self.pooled_error, self.blocks(8));
                0
            }
            Threshold::Paper | Threshold::PaperQuantised => {
                commands.run(&self.tolerable_error, self.blocks(8));
                1
            }
            Threshold::Codec => {
                commands.run(&self.pooled_error, self.blocks(8));
                2
            }
        };
        commands.run(&self.thresholds[model], self.threshold_count);
        commands.run(&self.mean_threshold, self.blocks(8));
    }
}
