//! Checks a caller's pictures, and brings them into the encoder's own formats.

use crate::Error;
use crate::codec::{BoundImport, EncoderInputs, MotionSource, PlaneImport, RawLayout};
use crate::gpu::{Format, Gpu, GpuError, Texture};

/// One picture for a [`VideoEncoder`](super::VideoEncoder), of the size in its settings.
///
/// YCbCr is taken to be BT.709 in limited range, which is also what RGB becomes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum VideoFrame<'a> {
    /// A picture and perhaps its motion, as [`VideoEncoder::encode`](super::VideoEncoder::encode) describes them.
    Texture(&'a wgpu::Texture, Option<&'a wgpu::Texture>),
    /// A buffer of the encoder's device with `STORAGE` usage, which is read where it is.
    Buffer(&'a wgpu::Buffer, RawLayout),
    /// Bytes in the host's memory.
    Bytes(&'a [u8], RawLayout),
}

/// A frame that has been checked.
pub(super) struct BoundFrame {
    pub imports: Vec<BoundImport>,
    pub motion: MotionSource,
}

pub(super) struct Import {
    gpu: Gpu,
    planes: PlaneImport,
    motion_field: Texture,
}

fn holds_floats(format: Format) -> bool {
    use Format::*;
    matches!(
        format,
        Rg16Float | Rgba16Float | Rg32Float | Rgba32Float | Rg11b10Ufloat | Rgb9e5Ufloat
    )
}

impl Import {
    pub fn new(gpu: &Gpu, inputs: &EncoderInputs) -> Result<Self, GpuError> {
        let motion_field = inputs.motion.vectors.clone();
        let planes = PlaneImport::new(gpu, &inputs.picture, motion_field.size())?;
        Ok(Self { gpu: gpu.clone(), planes, motion_field })
    }

    pub fn bind(&mut self, frame: VideoFrame) -> Result<BoundFrame, Error> {
        let imports = match frame {
            VideoFrame::Texture(picture, motion) => self.bind_textures(picture, motion)?,
            VideoFrame::Buffer(buffer, _)
                if !buffer.usage().contains(wgpu::BufferUsages::STORAGE) =>
            {
                return Err(Error::Invalid(
                    "the picture's buffer lacks the usage STORAGE".to_owned(),
                ));
            }
            VideoFrame::Buffer(buffer, layout) => {
                vec![self.planes.of_buffer(&self.gpu.adopt_buffer(buffer.clone())?, layout)?]
            }
            VideoFrame::Bytes(bytes, layout) => vec![self.planes.of_bytes(bytes, layout)?],
        };
        let motion = match frame {
            VideoFrame::Texture(_, Some(_)) => MotionSource::Renderer,
            _ => MotionSource::Search,
        };
        Ok(BoundFrame { imports, motion })
    }

    fn bind_textures(
        &self,
        picture: &wgpu::Texture,
        motion: Option<&wgpu::Texture>,
    ) -> Result<Vec<BoundImport>, Error> {
        let format = picture.format();
        let is_colour = format.components() >= 3
            && matches!(
                format.sample_type(None, None),
                Some(wgpu::TextureSampleType::Float { .. })
            );
        let given =
            self.view("picture", picture, is_colour, "an RGB format that loads as floats")?;
        let is_linear = format.has_srgb_suffix() || holds_floats(format);
        let mut imports = vec![self.planes.of_texture(&given, is_linear)?];
        if let Some(motion) = motion {
            use Format::{Rg11b10Ufloat, Rgb9e5Ufloat};
            let format = motion.format();
            let is_signed = holds_floats(format) && !matches!(format, Rg11b10Ufloat | Rgb9e5Ufloat);
            let given = self.view("motion", motion, is_signed, "two or four signed floats")?;
            let field = &self.motion_field;
            let dispatch = self
                .gpu
                .dispatch("codec/import_motion", &[("given", &given), ("motion_field", field)])?;
            imports.push(BoundImport(dispatch, field.size()));
        }
        Ok(imports)
    }

    fn view(
        &self,
        name: &str,
        texture: &wgpu::Texture,
        has_right_format: bool,
        right_format: &str,
    ) -> Result<wgpu::TextureView, Error> {
        let wanted @ [width, height] = self.motion_field.size();
        let problem = if [texture.width(), texture.height()] != wanted {
            format!("is {}x{}, not {width}x{height}", texture.width(), texture.height())
        } else if !has_right_format {
            format!("is {:?}, not {right_format}", texture.format())
        } else if !texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) {
            "lacks the usage TEXTURE_BINDING".to_owned()
        } else if texture.sample_count() > 1 {
            "is multisampled, and must be resolved first".to_owned()
        } else if texture.dimension() != wgpu::TextureDimension::D2
            || texture.depth_or_array_layers() > 1
        {
            "is not one 2D image".to_owned()
        } else {
            return Ok(texture.create_view(&Default::default()));
        };
        Err(Error::Invalid(format!("the {name} texture {problem}")))
    }
}
