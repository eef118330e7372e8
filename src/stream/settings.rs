//! What a user can ask of one stream.

use crate::Error;
use crate::codec::{Backend, EncoderSettings, FrameRate, MotionSource, Profile, Rate};
use crate::perception::Threshold;
use crate::render::{Map, ToneMap};

/// The largest width and height. Fragment textures are twice as high, which WebGPU's default limit allows.
pub(crate) const MAX_SIZE: [u32; 2] = [8192, 4096];

/// How one viewer's pictures are rendered and coded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamSettings {
    /// Width and height in pixels. Both are even, and at most 8192 by 4096.
    pub size: [u32; 2],
    /// Frames per second, for the stream's headers and its rate control.
    pub fps: f64,
    /// The quantiser or the bit rate.
    pub rate: Rate,
    /// How the quantiser becomes the lighting's error threshold.
    pub threshold: Threshold,
    /// Whether pixels keep their shading and their shadows from frame to frame, as far as the
    /// threshold allows.
    pub reuse: bool,
    /// How light becomes displayed colour.
    pub tone_map: ToneMap,
    /// A false-colour map to show in place of the picture.
    pub show: Option<Map>,
    /// Which encoder to use.
    pub encoder: Backend,
    /// The H.264 profile.
    pub profile: Profile,
    /// Where motion vectors come from.
    pub motion: MotionSource,
    /// Whether masking sets each macroblock's quantiser, and with it the threshold there.
    pub adaptive_quantiser: bool,
    /// Frames from one key frame to the next. Without it they come only on request and at cuts.
    pub key_interval: Option<u32>,
    /// Sweep intra blocks across the picture in place of periodic key frames, which avoids their
    /// spikes in the bit rate.
    pub intra_refresh: bool,
    /// Whether faint clusters share rays, and hidden ones get fewer. Only benchmarks do without.
    pub(crate) shares_rays: bool,
}

impl StreamSettings {
    /// The defaults, at 30 frames per second.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: [width, height],
            fps: 30.0,
            rate: Rate::default(),
            threshold: Threshold::default(),
            reuse: true,
            tone_map: ToneMap::default(),
            show: None,
            encoder: Backend::default(),
            profile: Profile::default(),
            motion: MotionSource::default(),
            adaptive_quantiser: true,
            key_interval: None,
            intra_refresh: false,
            shares_rays: true,
        }
    }

    /// Checks what concerns the renderer. The encoder checks the rest.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let ([width, height], [widest, highest]) = (self.size, MAX_SIZE);
        if !(1..=widest).contains(&width) || !(1..=highest).contains(&height) {
            return Err(Error::Invalid(format!(
                "the size must be from 1x1 to {widest}x{highest}, not {width}x{height}"
            )));
        }
        check_threshold(self.threshold)
    }

    pub(crate) fn for_encoder(&self) -> Result<EncoderSettings, Error> {
        Ok(EncoderSettings {
            rate: self.rate,
            profile: self.profile,
            backend: self.encoder,
            motion: self.motion,
            key_interval: self.key_interval,
            intra_refresh: self.intra_refresh,
            adaptive: self.adaptive_quantiser,
            ..EncoderSettings::new(self.size, FrameRate::new(self.fps)?)
        })
    }
}

pub(super) fn check_threshold(threshold: Threshold) -> Result<(), Error> {
    if threshold.is_valid() {
        return Ok(());
    }
    Err(Error::Invalid("a fixed threshold must be above 0 and at most 1".to_owned()))
}
