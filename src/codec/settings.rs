//! What a user can ask of an encoder.

use super::yuv::{check_size, holds_planes, planes_size};
use super::{CodecError, Content, EncoderInputs, FrameRate, VideoSignal};

pub(super) const MAX_QP: u8 = 51;
const CONSTANT_BUFFER_FRAMES: f64 = 4.0;
/// A slice costs bits, so a picture is split only where entropy coding takes long.
const MACROBLOCKS_PER_SLICE: u32 = 2000; // Empirical: bench encoder.
const MOST_SLICES: u32 = 8;
const BITRATES: std::ops::RangeInclusive<u32> = 10_000..=800_000_000;

/// How many bits a stream may spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// The same quantiser for every frame, from 0 (finest) to 51.
    Qp(u8),
    /// A quantiser that is coarsened only while it would exceed a bitrate. Suits files.
    Capped {
        /// The quantiser while the cap allows it.
        qp: u8,
        /// The cap, held with a buffer of one second.
        bits_per_second: u32,
    },
    /// Bits per second, held with a buffer of four frames. Suits live streams. A picture that
    /// needs fewer bits is not padded.
    Constant(u32),
}

impl Default for Rate {
    fn default() -> Self {
        Self::Qp(Self::DEFAULT_QP)
    }
}

impl Rate {
    pub(crate) const DEFAULT_QP: u8 = 26;

    /// What the options of these names come to. A bitrate takes the place of the others.
    pub(crate) fn chosen(qp: Option<u8>, bitrate: Option<u32>, max_bitrate: Option<u32>) -> Self {
        let qp = qp.unwrap_or(Self::DEFAULT_QP);
        match (bitrate, max_bitrate) {
            (Some(bits_per_second), _) => Self::Constant(bits_per_second),
            (_, Some(bits_per_second)) => Self::Capped { qp, bits_per_second },
            _ => Self::Qp(qp),
        }
    }

    pub(crate) fn check(self) -> Result<(), CodecError> {
        match self {
            Self::Qp(qp) | Self::Capped { qp, .. } if qp > MAX_QP => {
                Err(CodecError::Settings(format!("the QP must be 0 to {MAX_QP}, not {qp}")))
            }
            _ => match self.bits_per_second() {
                Some(rate) if !BITRATES.contains(&rate) => Err(CodecError::Settings(format!(
                    "the bitrate must be 10k to 800M bits a second, not {rate}"
                ))),
                _ => Ok(()),
            },
        }
    }

    /// The most bits that may wait to be sent, if the rate has a limit.
    pub(super) fn buffer_bits(self, fps: f64) -> Option<f64> {
        let frames = match self {
            Self::Constant(_) => CONSTANT_BUFFER_FRAMES,
            _ => fps.max(CONSTANT_BUFFER_FRAMES),
        };
        self.bits_per_second().map(|rate| f64::from(rate) / fps * frames)
    }

    pub(super) fn bits_per_second(self) -> Option<u32> {
        match self {
            Self::Qp(_) => None,
            Self::Capped { bits_per_second, .. } | Self::Constant(bits_per_second) => {
                Some(bits_per_second)
            }
        }
    }
}

/// The H.264 tools that a stream may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// High profile: CABAC and the 8x8 transform.
    #[default]
    High,
    /// Constrained Baseline profile, which every decoder plays.
    Baseline,
}

/// Which encoder does the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware encoder if one opens, and otherwise WGSL.
    #[default]
    Auto,
    /// Lightwire's own kernels, on any adapter.
    Wgsl,
    /// NVIDIA's hardware encoder.
    Nvenc,
}

/// Where motion vectors come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MotionSource {
    /// The renderer's exact motion.
    #[default]
    Renderer,
    /// A block search that ignores the renderer, for comparison.
    Search,
}

/// The rows of macroblocks in each slice but the last.
#[derive(Clone, Copy)]
pub(super) struct SliceRows {
    inter: u32,
    /// Fewer, since a key frame has more bits to write, and takes a dispatch for each row of a slice.
    key: u32,
}

impl SliceRows {
    pub fn of(self, is_key: bool) -> u32 {
        if is_key { self.key } else { self.inter }
    }
}

/// Everything that is fixed when an encoder opens, and its first rate.
#[derive(Clone, Debug)]
pub(crate) struct EncoderSettings {
    /// Width and height in pixels, both even.
    pub size: [u32; 2],
    pub frame_rate: FrameRate,
    pub signal: VideoSignal,
    pub rate: Rate,
    pub profile: Profile,
    pub backend: Backend,
    pub motion: MotionSource,
    pub content: Content,
    /// Frames from one key frame to the next. Without it they come only on request.
    pub key_interval: Option<u32>,
    /// In place of each interval's key frame, sweep a column of intra blocks across the picture.
    /// Without an interval a sweep takes one second.
    pub intra_refresh: bool,
    /// Add the quantiser map's offsets to the frame's QP.
    pub adaptive: bool,
    /// Give every inter frame the same lambda, where alternating it would save some.
    pub even_quality: bool,
    /// The fewest that a slice of a split picture has.
    pub macroblocks_per_slice: u32,
    pub keep_source: bool,
    pub keep_recon: bool,
}

impl EncoderSettings {
    /// The defaults, for pictures of `size`.
    pub fn new(size: [u32; 2], frame_rate: FrameRate) -> Self {
        Self {
            size,
            frame_rate,
            signal: VideoSignal::default(),
            rate: Rate::default(),
            profile: Profile::default(),
            backend: Backend::default(),
            motion: MotionSource::default(),
            content: Content::default(),
            key_interval: None,
            intra_refresh: false,
            adaptive: false,
            even_quality: false,
            macroblocks_per_slice: MACROBLOCKS_PER_SLICE,
            keep_source: false,
            keep_recon: false,
        }
    }

    pub(super) fn check(&self, inputs: &EncoderInputs) -> Result<(), CodecError> {
        check_size(self.size)?;
        self.rate.check()?;
        if self.key_interval == Some(0) {
            return Err(CodecError::Settings("the key interval must be at least 1".to_owned()));
        }
        let texels = if holds_planes(&inputs.picture) { planes_size(self.size) } else { self.size };
        for (what, texture, wanted) in [
            ("picture", &inputs.picture, texels),
            ("motion field", &inputs.motion.vectors, self.size),
            ("quantiser map", &inputs.quantiser.qp, self.macroblocks()),
        ] {
            if texture.size() != wanted {
                let problem = format!("the {what} is {:?}, not {wanted:?}", texture.size());
                return Err(CodecError::Settings(problem));
            }
        }
        Ok(())
    }

    pub fn fps(&self) -> f64 {
        self.frame_rate.per_second()
    }

    /// They follow from the size alone, so that every machine writes the same stream.
    pub(super) fn slices(&self) -> SliceRows {
        let [columns, rows] = self.macroblocks();
        let rows_with =
            |least: u32| rows.div_ceil((columns * rows / least.max(1)).clamp(1, MOST_SLICES));
        let least = self.macroblocks_per_slice;
        SliceRows { inter: rows_with(least), key: rows_with(least / 2) }
    }

    /// Frames from the start of one intra refresh to the next.
    pub(super) fn sweep_interval(&self) -> Option<u32> {
        self.intra_refresh.then(|| self.key_interval.unwrap_or(self.fps().ceil() as u32))
    }

    /// Columns and rows of macroblocks.
    pub(super) fn macroblocks(&self) -> [u32; 2] {
        self.size.map(|pixels| pixels.div_ceil(16))
    }
}
