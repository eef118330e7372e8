//! What a caller can ask of the encoder alone.

use crate::Error;
use crate::codec::{self, Backend, Content, EncoderSettings, FrameRate, Profile, Rate};

/// How a [`VideoEncoder`](super::VideoEncoder) codes its pictures.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VideoSettings {
    /// Width and height in pixels, both even.
    pub size: [u32; 2],
    /// Frames per second, for the stream's headers and its rate control.
    pub fps: f64,
    /// The quantiser or the bit rate.
    pub rate: Rate,
    /// Which encoder to use.
    pub encoder: Backend,
    /// The H.264 profile.
    pub profile: Profile,
    /// Where the pictures come from.
    pub content: Content,
    /// Whether masking sets each macroblock's quantiser.
    pub adaptive_quantiser: bool,
    /// Frames from one key frame to the next. Without it they come only on request, and at
    /// the cuts that the encoder notices among pictures without motion.
    pub key_interval: Option<u32>,
    /// Sweep intra blocks across the picture in place of periodic key frames.
    pub intra_refresh: bool,
}

impl VideoSettings {
    /// The defaults, at 30 frames per second.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: [width, height],
            fps: 30.0,
            rate: Rate::default(),
            encoder: Backend::default(),
            profile: Profile::default(),
            content: Content::default(),
            adaptive_quantiser: false,
            key_interval: None,
            intra_refresh: false,
        }
    }

    pub(crate) fn for_encoder(&self) -> Result<EncoderSettings, Error> {
        codec::check_size(self.size)?;
        Ok(EncoderSettings {
            rate: self.rate,
            backend: self.encoder,
            profile: self.profile,
            content: self.content,
            adaptive: self.adaptive_quantiser,
            key_interval: self.key_interval,
            intra_refresh: self.intra_refresh,
            ..EncoderSettings::new(self.size, FrameRate::new(self.fps)?)
        })
    }
}
