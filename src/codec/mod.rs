//! Pictures and motion in, H.264 out: the encoder interface, its back ends, and MP4.

mod error;
mod h264;
pub(crate) mod mp4;
mod packet;
mod rate;
mod schedule;
mod settings;
#[cfg(test)]
mod tests;
mod wgsl;
mod yuv;

pub use error::CodecError;
pub use packet::Packet;
pub use settings::{Backend, MotionSource, Profile, Rate};
pub(crate) use settings::{EncoderSettings, FrameRate};
pub(crate) use yuv::YuvConverter;

use std::time::Duration;

use crate::coupling::{MotionField, QuantiserMap};
use crate::gpu::{Commands, Gpu, Texture};

/// What an encoder reads and writes on the GPU, the same for every frame.
#[derive(Clone)]
pub(crate) struct EncoderInputs {
    /// `Rgba8Unorm`, sRGB-coded, of exactly the settings' size.
    pub picture: Texture,
    pub motion: MotionField,
    pub quantiser: QuantiserMap,
}

/// One finished frame.
pub(crate) struct EncodedFrame {
    pub packet: Packet,
    /// The picture before coding, as I420, if the settings ask to keep it.
    pub source: Option<Vec<u8>>,
    /// What a decoder shows, as I420, if the settings ask to keep it.
    pub recon: Option<Vec<u8>>,
    /// The time that [`Encoder::finish`] took to make the packet.
    pub host_time: Duration,
}

/// An H.264 encoder. A frame is recorded, submitted and awaited by the caller, then finished.
///
/// Two frames may be in flight: the next may be recorded and submitted before this one is finished.
pub(crate) trait Encoder: Send {
    /// The encoder in use, and the reason for any fallback.
    fn name(&self) -> &str;

    /// Changes the target from the next recorded frame on.
    fn set_rate(&mut self, rate: Rate) -> Result<(), CodecError>;

    /// Makes the next recorded frame a key frame.
    fn request_key_frame(&mut self);

    /// The QP that the next recorded frame is expected to get.
    fn next_qp(&self) -> u8;

    /// Records all GPU work for one frame. It reads the inputs and writes the quantiser map's `qp`.
    /// Submit `commands` before recording or finishing another frame.
    fn record(&mut self, commands: &mut Commands) -> Result<(), CodecError>;

    /// Does the host's work for the oldest frame in flight, whose submission has been awaited.
    fn finish(&mut self) -> Result<EncodedFrame, CodecError>;
}

/// Opens the encoder that `settings` select.
pub(crate) fn open(
    gpu: &Gpu,
    settings: &EncoderSettings,
    inputs: EncoderInputs,
) -> Result<Box<dyn Encoder>, CodecError> {
    settings.check(&inputs)?;
    if settings.backend == Backend::Nvenc {
        let reason = "it is not built yet".to_owned();
        return Err(CodecError::Unavailable { encoder: "nvenc", reason });
    }
    Ok(Box::new(wgsl::WgslEncoder::new(gpu, settings, &inputs, "wgsl".to_owned())?))
}
