//! The kernels that prepare what NVENC takes beside each picture.

use crate::codec::{EncoderInputs, EncoderSettings};
use crate::gpu::{
    Binding, Buffer, Commands, Dispatch, Format, Gpu, GpuError, Readback, Uniform, uniform_struct,
};

uniform_struct! {
    struct HintSettings { qp: i32, is_adaptive: u32, sign: i32 }
}

/// NVIDIA's header does not say which way a hint points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum HintMode {
    /// As H.264's vectors do: the position in the reference minus the present one.
    Right = 1,
    Negated = -1,
    Off = 0,
}

pub(super) struct Hints {
    grid: [u32; 2],
    is_adaptive: bool,
    settings: Uniform<HintSettings>,
    words: Buffer,
    /// For even and odd frames.
    readbacks: [Readback; 2],
    reduce_motion: Dispatch,
    pack: Dispatch,
}

impl Hints {
    pub fn new(
        gpu: &Gpu,
        encoder: &EncoderSettings,
        inputs: &EncoderInputs,
    ) -> Result<Self, GpuError> {
        let grid = encoder.macroblocks();
        let settings = gpu.uniform("hint settings")?;
        let proposals =
            gpu.texture("proposals", grid.map(|count| count * 2), Format::Rgba32Uint)?;
        let words = gpu.buffer::<[u32; 2]>("hints", grid[0] as usize * grid[1] as usize)?;
        let bindings: [Binding; 8] = [
            ("settings", &settings),
            ("motion_field", &inputs.motion.vectors),
            ("kept_pixels", &inputs.motion.kept),
            ("reflected_motion", &inputs.motion.reflected),
            ("proposals", &proposals),
            ("offsets", &inputs.quantiser.offsets),
            ("quantiser_map", &inputs.quantiser.qp),
            ("hints", &words),
        ];
        Ok(Self {
            grid,
            is_adaptive: encoder.adaptive,
            readbacks: [
                gpu.readback("hints", words.bytes())?,
                gpu.readback("hints", words.bytes())?,
            ],
            reduce_motion: gpu.dispatch("codec/reduce_motion", &bindings)?,
            pack: gpu.dispatch("codec/nvenc_hints", &bindings)?,
            settings,
            words,
        })
    }

    pub fn record(&self, commands: &mut Commands, frame: u64, mode: HintMode, qp: u8) {
        let settings =
            HintSettings { qp: qp.into(), is_adaptive: self.is_adaptive.into(), sign: mode as i32 };
        commands.gpu().write_uniform(&self.settings, &settings);
        if mode != HintMode::Off {
            commands.run(&self.reduce_motion, [self.grid[0] * 4, self.grid[1]]);
        }
        commands.run(&self.pack, self.grid);
        commands.read_buffer(&self.words, &self.readbacks[frame as usize % 2]);
    }

    /// Each macroblock's hint word and QP offset.
    pub fn read(&self, frame: u64) -> Result<(Vec<u32>, Vec<i8>), GpuError> {
        self.readbacks[frame as usize % 2].view(|pairs: &[[u32; 2]]| {
            pairs.iter().map(|&[word, offset]| (word, offset as i8)).unzip()
        })
    }
}
