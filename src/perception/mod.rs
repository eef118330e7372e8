//! From a picture and the encoder's quantiser to the error that the next frame's lighting may have.

mod budget;
mod masking;
#[cfg(test)]
mod tests;
mod threshold;

pub(crate) use budget::{Budget, Loss};
pub(crate) use masking::Masking;
pub use threshold::{Threshold, ThresholdError};

use crate::coupling::QuantiserMap;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, Scope, Texture, Uniform, uniform_struct,
};
use masking::MaskingStep;

uniform_struct! {
    struct Settings {
        relative_error: f32,
        bias: f32,
        qp: i32,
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
    /// `ToneMap::code`.
    pub tone_map: u32,
}

pub(crate) struct Perception {
    /// A [`FrameSums`] for the latest frame.
    pub sums: Buffer,
    scope: Scope,
    size: [u32; 2],
    threshold_count: [u32; 2],
    tone_map: u32,
    settings: Uniform<Settings>,
    masking: Masking,
    model: ThresholdKernels,
    mean_threshold: Dispatch,
}

/// The kernels that depend on the kind of threshold.
struct ThresholdKernels {
    threshold: Threshold,
    errors: Dispatch,
    thresholds: Dispatch,
}

impl ThresholdKernels {
    fn new(scope: &Scope, threshold: Threshold, size: [u32; 2]) -> Result<Self, GpuError> {
        // Only the paper's model has an error for each pixel.
        let [across, down] = size.map(|pixels| pixels.div_ceil(8));
        let (code, kernel, texels) = match threshold {
            Threshold::Fixed(_) => (0, "perception/pooled_error", [0; 2]),
            Threshold::Paper | Threshold::PaperQuantised => {
                (1, "perception/tolerable_error", [2 * across, 8 * down])
            }
            Threshold::Codec => (2, "perception/pooled_error", [0; 2]),
        };
        let mut scope = scope.clone();
        scope.define("MODEL", code);
        let distortion = scope.gpu().texture("tolerable error", texels, Format::Rgba32Float)?;
        Ok(Self {
            threshold,
            errors: scope.dispatch(kernel, &[("distortion_out", &distortion)])?,
            thresholds: scope.dispatch("perception/thresholds", &[("distortion", &distortion)])?,
        })
    }
}

impl Perception {
    pub fn new(
        gpu: &Gpu,
        inputs: &PerceptionInputs,
        threshold: Threshold,
    ) -> Result<Self, GpuError> {
        let size = inputs.picture.size();
        let masking = Masking::new(gpu, inputs.picture, inputs.quantiser)?;
        let mut scope = masking.scope.clone();
        scope.define("THRESHOLD_SHIFT", inputs.threshold_shift);
        scope.add("carried_thresholds", inputs.carried.clone());
        scope.add("thresholds_out", inputs.thresholds.clone());
        scope.add("quantiser_map", inputs.quantiser.qp.clone());
        let settings = scope.add("perception", gpu.uniform("perception")?);
        scope.add("block_errors", inputs.block_errors.clone());
        scope.add("errors_out", inputs.block_errors.clone());
        Ok(Self {
            model: ThresholdKernels::new(&scope, threshold, size)?,
            mean_threshold: scope
                .dispatch("perception/mean_threshold", &[("thresholds", inputs.thresholds)])?,
            sums: masking.sums.clone(),
            masking,
            scope,
            size,
            threshold_count: inputs.thresholds.size(),
            tone_map: inputs.tone_map,
            settings,
        })
    }

    pub fn threshold(&self) -> Threshold {
        self.model.threshold
    }

    pub fn set_threshold(&mut self, threshold: Threshold) -> Result<(), GpuError> {
        ThresholdKernels::new(&self.scope, threshold, self.size).map(|model| self.model = model)
    }

    fn blocks(&self, side: u32) -> [u32; 2] {
        self.size.map(|pixels| pixels.div_ceil(side))
    }

    /// Before encoding: if it `adapts_quantiser`, sets the map's offsets from the picture's masking.
    pub fn record_masking(&self, commands: &mut Commands, adapts_quantiser: bool) {
        let last = match self.threshold() {
            _ if adapts_quantiser => MaskingStep::Offsets,
            Threshold::Codec | Threshold::Fixed(_) => MaskingStep::Nothing,
            Threshold::Paper | Threshold::PaperQuantised => MaskingStep::Brightness,
        };
        self.masking.record(commands, last);
    }

    /// After encoding: turns the quantiser that was used into the next frame's thresholds.
    pub fn record_thresholds(&self, commands: &mut Commands, budget: Budget) {
        let threshold = self.threshold();
        let settings = Settings {
            relative_error: threshold.relative_error(budget.qp),
            bias: budget.bias,
            qp: budget.qp.into(),
            masks_with_quantised: (threshold == Threshold::PaperQuantised).into(),
            tone_map: self.tone_map,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.run(&self.model.errors, self.blocks(8));
        commands.run(&self.model.thresholds, self.threshold_count);
        commands.run(&self.mean_threshold, self.blocks(8));
    }
}
