//! The encoder alone, for pictures from anywhere.

mod import;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use rayon::prelude::*;

pub use import::VideoFrame;
pub use settings::VideoSettings;

use crate::Error;
use crate::codec::{
    self, CodecError, EncodedFrame, Encoder, EncoderInputs, EncoderSettings, Packet, Rate,
};
use crate::gpu::{Commands, Dispatch, Format, Gpu, PassTime, Submission};
use crate::perception::Masking;
use import::{BoundFrame, Import};

/// Encodes textures, buffers or bytes as H.264. `examples/triangles.rs` shows it whole.
///
/// ```no_run
/// use lightwire::{VideoEncoder, VideoSettings, wgpu};
///
/// # fn draw(device: &wgpu::Device, queue: &wgpu::Queue, picture: &wgpu::Texture, motion: &wgpu::Texture) -> Result<(), lightwire::Error> {
/// let mut encoder = VideoEncoder::new(device, queue, &VideoSettings::new(1280, 720))?;
/// // Submit the work that draws `picture` and `motion`, then:
/// let packet = encoder.encode(picture, Some(motion))?;
/// # Ok(()) }
/// ```
pub struct VideoEncoder {
    gpu: Gpu,
    inputs: EncoderInputs,
    import: Import,
    /// With adaptive quantisation: what makes the grey picture, and the model that reads it.
    masking: Option<(Dispatch, Masking)>,
    encoder: Box<dyn Encoder>,
    in_flight: VecDeque<Submission>,
    /// Whether [`VideoEncoder::finish_frame`] gives the device's times.
    pub(crate) takes_times: bool,
}

impl VideoEncoder {
    /// Opens an encoder on `device` and its `queue`. It needs WebGPU's default limits and no
    /// feature. The device's error handlers stay the caller's.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the encoder that was asked for is not available, or the device
    /// cannot run the kernels or hold pictures of this size.
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        settings: &VideoSettings,
    ) -> Result<Self, Error> {
        Self::on(&Gpu::from_device(device, queue), settings)
    }

    /// The same on a [`Gpu`]. Encoders that share one share their kernels, and can
    /// [work together](Self::encode_together).
    ///
    /// # Errors
    ///
    /// As for [`VideoEncoder::new`].
    pub fn on(gpu: &Gpu, settings: &VideoSettings) -> Result<Self, Error> {
        Self::with_settings(gpu, &settings.for_encoder()?)
    }

    pub(crate) fn with_settings(gpu: &Gpu, settings: &EncoderSettings) -> Result<Self, Error> {
        gpu.catching(|| {
            let inputs = EncoderInputs::for_planes(gpu, settings.size)?;
            let masking = || {
                let grey = gpu.texture("luma", settings.size, Format::Rgba8Unorm)?;
                let bindings = [("planes", &inputs.picture as _), ("grey_out", &grey as _)];
                let dispatch = gpu.dispatch("codec/grey_picture", &bindings)?;
                Masking::new(gpu, &grey, &inputs.quantiser).map(|masking| (dispatch, masking))
            };
            let encoder = Self {
                import: Import::new(gpu, &inputs)?,
                masking: settings.adaptive.then(masking).transpose()?,
                encoder: codec::open(gpu, settings, inputs.clone())?,
                gpu: gpu.clone(),
                inputs,
                in_flight: VecDeque::new(),
                takes_times: false,
            };
            // Compiles the kernels now, so that a device which cannot run them is refused here.
            gpu.commands()?;
            Ok(encoder)
        })?
    }

    /// Encodes one frame, after all work that has been submitted to the device's queue.
    ///
    /// Both textures have the settings' size, one sample and `TEXTURE_BINDING` usage.
    ///
    /// `picture` has three or four channels. An sRGB or floating-point format holds linear light,
    /// which is clipped to 0..=1. Any other holds sRGB-coded values, as a window's surface does.
    ///
    /// `motion` has a floating-point format. Its first two channels say where each pixel's surface
    /// was in the previous frame: that position minus the present one, in pixels, with y down. A
    /// third channel above 0.5 marks a surface that the previous frame did not show. Without
    /// `motion`, the encoder searches.
    ///
    /// # Errors
    ///
    /// A texture is not as described, which leaves the encoder usable; or the device fails.
    pub fn encode(
        &mut self,
        picture: &wgpu::Texture,
        motion: Option<&wgpu::Texture>,
    ) -> Result<Packet, Error> {
        self.encode_frame(VideoFrame::Texture(picture, motion))
    }

    /// The same for any kind of frame.
    ///
    /// # Errors
    ///
    /// As for [`VideoEncoder::encode`], or a frame is in flight.
    pub fn encode_frame(&mut self, frame: VideoFrame) -> Result<Packet, Error> {
        self.check_idle()?;
        self.begin_frame(frame)?;
        self.end_frame()
    }

    /// The first half of [`VideoEncoder::encode_frame`], which does not wait for the device. A second
    /// frame may begin before the first ends, which overlaps the device's work with the host's.
    ///
    /// # Errors
    ///
    /// As for [`VideoEncoder::encode`], or two frames are in flight already.
    pub fn begin_frame(&mut self, frame: VideoFrame) -> Result<(), Error> {
        if self.in_flight.len() > 1 {
            return Err(CodecError::TOO_MANY_FRAMES.into());
        }
        let (gpu, frame) = (self.gpu.clone(), self.bind(frame)?);
        gpu.catching(|| {
            let mut commands = self.commands()?;
            self.record(&mut commands, &frame)?;
            self.in_flight.push_back(commands.submit()?);
            Ok(())
        })?
    }

    /// Waits for the oldest frame in flight, and gives its packet.
    ///
    /// # Errors
    ///
    /// No frame is in flight, or the device fails.
    pub fn end_frame(&mut self) -> Result<Packet, Error> {
        Ok(self.finish_frame()?.0.packet)
    }

    pub(crate) fn finish_frame(&mut self) -> Result<(EncodedFrame, Vec<PassTime>), Error> {
        let submission = self.in_flight.pop_front().ok_or(CodecError::NO_FRAME)?;
        let times = self.gpu.catching(|| submission.wait())??;
        Ok((self.gpu.catching(|| self.encoder.finish())??, times))
    }

    pub(crate) fn frames_in_flight(&self) -> usize {
        self.in_flight.len()
    }

    /// Encodes a frame of each of several streams, in one submission to the device and then side by
    /// side on the host. The encoders are [on](Self::on) the same [`Gpu`].
    ///
    /// # Errors
    ///
    /// As for [`VideoEncoder::encode_frame`]. If a frame is refused, none is encoded.
    pub fn encode_together(jobs: &mut [(&mut Self, VideoFrame)]) -> Result<Vec<Packet>, Error> {
        let Some(gpu) = jobs.first().map(|job| job.0.gpu.clone()) else { return Ok(Vec::new()) };
        let bind = |(encoder, frame): &mut (&mut Self, VideoFrame)| match encoder.gpu.is(&gpu) {
            true => encoder.check_idle().and_then(|()| encoder.bind(*frame)),
            false => Err(Error::Invalid("encoders work together only on one `Gpu`".to_owned())),
        };
        let frames = jobs.iter_mut().map(bind).collect::<Result<Vec<_>, _>>()?;
        gpu.catching(|| {
            let mut commands = jobs[0].0.commands()?;
            for ((encoder, _), frame) in jobs.iter_mut().zip(&frames) {
                encoder.record(&mut commands, frame)?;
            }
            Ok::<_, Error>(commands.submit()?.wait()?)
        })??;
        let finish = |(encoder, _): &mut (&mut Self, _)| {
            Ok(gpu.catching(|| encoder.encoder.finish())??.packet)
        };
        jobs.par_iter_mut().map(finish).collect()
    }

    fn check_idle(&self) -> Result<(), Error> {
        match self.in_flight.is_empty() {
            true => Ok(()),
            false => Err(Error::Invalid("a frame that has begun must end first".to_owned())),
        }
    }

    /// This comes apart from recording, so that a frame which is refused costs the stream nothing.
    fn bind(&mut self, frame: VideoFrame) -> Result<BoundFrame, Error> {
        self.gpu.catching(|| {
            let bound = self.import.bind(frame)?;
            self.encoder.set_motion(bound.motion)?;
            Ok(bound)
        })?
    }

    fn commands(&self) -> Result<Commands, Error> {
        let mut commands = self.gpu.commands()?;
        if !self.takes_times {
            commands.take_no_times();
        }
        Ok(commands)
    }

    fn record(&mut self, commands: &mut Commands, frame: &BoundFrame) -> Result<(), Error> {
        frame.imports.iter().for_each(|import| import.record(commands));
        if let Some((grey, masking)) = &self.masking {
            commands.run(grey, self.size());
            masking.record_offsets(commands);
        }
        Ok(self.encoder.record(commands)?)
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        self.inputs.motion.vectors.size()
    }

    /// The quantiser of each 16x16 macroblock in the latest frame, as `R32Sint` texels that a
    /// kernel can load or a command can copy. The step doubles with every six, and is 1 at 4.
    /// Error well below a block's step does not survive coding, so a renderer need not remove it.
    pub fn quantiser_map(&self) -> &wgpu::Texture {
        self.inputs.quantiser.qp.as_wgpu()
    }

    /// Makes the next frame one that decoding can start at.
    pub fn request_key_frame(&mut self) {
        self.encoder.request_key_frame();
    }

    /// Changes the quantiser or the bit rate from the next frame on.
    ///
    /// # Errors
    ///
    /// The rate is out of range.
    pub fn set_rate(&mut self, rate: Rate) -> Result<(), Error> {
        Ok(self.gpu.catching(|| self.encoder.set_rate(rate))??)
    }

    /// The encoder in use, with the reason if it is not the hardware one.
    pub fn name(&self) -> &str {
        self.encoder.name()
    }
}

impl std::fmt::Debug for VideoEncoder {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("VideoEncoder")
            .field("size", &self.size())
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}
