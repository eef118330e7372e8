//! Pictures and motion in, H.264 out: the encoder interface, its back ends, and MP4.

mod error;
mod frame_rate;
mod h264;
#[cfg(feature = "cli")]
pub(crate) mod mp4;
#[cfg(feature = "nvenc")]
mod nvenc;
mod packet;
mod rate;
mod raw;
mod reader;
mod schedule;
mod settings;
mod signal;
#[cfg(test)]
pub(crate) mod tests;
mod tuning;
mod wgsl;
mod yuv;

pub use error::CodecError;
pub(crate) use frame_rate::FrameRate;
pub(crate) use h264::level::LevelMeter;
#[cfg(feature = "nvenc")]
pub(crate) use nvenc::HintTest;
pub use packet::Packet;
pub(crate) use raw::{BoundImport, PlaneImport};
pub use raw::{PixelFormat, RawLayout};
pub(crate) use settings::EncoderSettings;
pub use settings::{Backend, MotionSource, Profile, Rate};
pub(crate) use signal::{ChromaLocation, Colour, VideoSignal};
pub use tuning::Content;
pub(crate) use yuv::YuvConverter;
pub(crate) use yuv::check_size;

use std::path::Path;
use std::time::Duration;

use crate::coupling::{MotionField, QuantiserMap};
use crate::gpu::{Commands, Format, Gpu, GpuError, Texture};
use wgsl::WgslEncoder;

/// What an encoder reads and writes on the GPU, the same for every frame.
#[derive(Clone)]
pub(crate) struct EncoderInputs {
    /// Floats from 0 to 1, sRGB-coded, of exactly the settings' size. Or block planes, for
    /// pictures that are YCbCr already, which coding a frame uses up.
    pub picture: Texture,
    pub motion: MotionField,
    pub quantiser: QuantiserMap,
}

impl EncoderInputs {
    /// Blank inputs, for pictures that come from the host.
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Result<Self, GpuError> {
        Self::around(gpu, gpu.texture("picture", size, Format::Rgba8Unorm)?, size)
    }

    /// The same, for pictures that a [`PlaneImport`] fills.
    pub fn for_planes(gpu: &Gpu, size: [u32; 2]) -> Result<Self, GpuError> {
        Self::around(gpu, yuv::block_planes(gpu, "picture", size)?, size)
    }

    fn around(gpu: &Gpu, picture: Texture, size: [u32; 2]) -> Result<Self, GpuError> {
        let (motion, quantiser) = (MotionField::new(gpu, size)?, QuantiserMap::new(gpu, size)?);
        Ok(Self { picture, motion, quantiser })
    }
}

/// One finished frame.
pub(crate) struct EncodedFrame {
    pub packet: Packet,
    /// What coding it lost, if the encoder can tell: the squared error of a pixel plus the price
    /// of its bits, where the picture is not flat.
    pub cost: Option<f32>,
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

    /// Says where the vectors of the next recorded frames come from.
    fn set_motion(&mut self, motion: MotionSource) -> Result<(), CodecError>;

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
    open_with_drivers(gpu, settings, &inputs, Path::new(""))
}

/// `drivers` is the folder of the hardware encoder's libraries, or empty for the system's.
fn open_with_drivers(
    gpu: &Gpu,
    settings: &EncoderSettings,
    inputs: &EncoderInputs,
    drivers: &Path,
) -> Result<Box<dyn Encoder>, CodecError> {
    settings.check(inputs)?;
    let name = match settings.backend {
        Backend::Wgsl => "wgsl".to_owned(),
        backend => match open_nvenc(gpu, settings, inputs, drivers) {
            Ok(encoder) => return Ok(encoder),
            Err(CodecError::Unavailable { encoder, reason }) if backend == Backend::Auto => {
                format!("wgsl (not {encoder}: {reason})")
            }
            Err(error) => return Err(error),
        },
    };
    Ok(Box::new(WgslEncoder::new(gpu, settings, inputs, name)?))
}

#[cfg_attr(not(feature = "nvenc"), expect(unused_variables))]
fn open_nvenc(
    gpu: &Gpu,
    settings: &EncoderSettings,
    inputs: &EncoderInputs,
    drivers: &Path,
) -> Result<Box<dyn Encoder>, CodecError> {
    #[cfg(feature = "nvenc")]
    return Ok(Box::new(nvenc::NvencEncoder::new(gpu, settings, inputs, drivers)?));
    #[cfg(not(feature = "nvenc"))]
    Err(CodecError::Unavailable {
        encoder: "nvenc",
        reason: "Lightwire was built without the feature `nvenc`".to_owned(),
    })
}
