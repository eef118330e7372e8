//! The encoder alone, for another renderer's textures.

mod import;
#[cfg(test)]
mod tests;

use crate::Error;
use crate::codec::{
    self, Backend, Encoder, EncoderInputs, EncoderSettings, FrameRate, MotionSource, Packet,
    Profile, Rate,
};
use crate::gpu::Gpu;
use crate::perception::Masking;
use import::Import;

/// How a [`VideoEncoder`] codes its pictures.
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
    /// Whether masking sets each macroblock's quantiser.
    pub adaptive_quantiser: bool,
    /// Frames from one key frame to the next. Without it they come only on request.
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
            adaptive_quantiser: false,
            key_interval: None,
            intra_refresh: false,
        }
    }

    fn for_encoder(&self) -> Result<EncoderSettings, Error> {
        codec::check_size(self.size)?;
        Ok(EncoderSettings {
            rate: self.rate,
            backend: self.encoder,
            profile: self.profile,
            adaptive: self.adaptive_quantiser,
            key_interval: self.key_interval,
            intra_refresh: self.intra_refresh,
            ..EncoderSettings::new(self.size, FrameRate::new(self.fps)?)
        })
    }
}

/// Encodes textures on the caller's own device as H.264. `examples/triangles.rs` shows it whole.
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
    masking: Option<Masking>,
    encoder: Box<dyn Encoder>,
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
        let settings = settings.for_encoder()?;
        let gpu = Gpu::from_device(device, queue);
        gpu.catching(|| {
            let inputs = EncoderInputs::new(&gpu, settings.size)?;
            let masking = || Masking::new(&gpu, &inputs.picture, &inputs.quantiser);
            let encoder = Self {
                import: Import::new(&gpu, &inputs)?,
                masking: settings.adaptive.then(masking).transpose()?,
                encoder: codec::open(&gpu, &settings, inputs.clone())?,
                gpu: gpu.clone(),
                inputs,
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
        let gpu = self.gpu.clone();
        // Binding comes apart, so that a texture which wgpu refuses costs the stream no frame.
        let imports = gpu.catching(|| self.import.bind(picture, motion))??;
        gpu.catching(|| {
            let source = motion.map_or(MotionSource::Search, |_| MotionSource::Renderer);
            self.encoder.set_motion(source)?;
            let mut commands = gpu.commands()?;
            commands.take_no_times();
            for dispatch in &imports {
                commands.run(dispatch, self.inputs.picture.size());
            }
            self.masking.iter().for_each(|masking| masking.record_offsets(&mut commands));
            self.encoder.record(&mut commands)?;
            commands.submit()?.wait()?;
            Ok(self.encoder.finish()?.packet)
        })?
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
            .field("size", &self.inputs.picture.size())
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}
