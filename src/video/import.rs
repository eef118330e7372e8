//! Checks a caller's textures, and brings them into the encoder's own formats.

use crate::Error;
use crate::codec::EncoderInputs;
use crate::gpu::{Dispatch, Format, Gpu, GpuError, Kernel};

pub(super) struct Import {
    gpu: Gpu,
    inputs: EncoderInputs,
    /// For sRGB-coded values, and for linear light.
    picture: [Kernel; 2],
    motion: Kernel,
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
        let picture = |is_linear| gpu.kernel("codec/import_picture", &[("IS_LINEAR", is_linear)]);
        Ok(Self {
            gpu: gpu.clone(),
            inputs: inputs.clone(),
            picture: [picture(0.0)?, picture(1.0)?],
            motion: gpu.kernel("codec/import_motion", &[])?,
        })
    }

    /// One dispatch for each texture, to be run over all pixels.
    pub fn bind(
        &self,
        picture: &wgpu::Texture,
        motion: Option<&wgpu::Texture>,
    ) -> Result<Vec<Dispatch>, Error> {
        let format = picture.format();
        let is_colour = format.components() >= 3
            && matches!(
                format.sample_type(None, None),
                Some(wgpu::TextureSampleType::Float { .. })
            );
        let given =
            self.view("picture", picture, is_colour, "an RGB format that loads as floats")?;
        let kernel = &self.picture[usize::from(format.has_srgb_suffix() || holds_floats(format))];
        let mut dispatches =
            vec![self.gpu.bind(kernel, &[("given", &given), ("picture", &self.inputs.picture)])?];
        if let Some(motion) = motion {
            use Format::{Rg11b10Ufloat, Rgb9e5Ufloat};
            let format = motion.format();
            let is_signed = holds_floats(format) && !matches!(format, Rg11b10Ufloat | Rgb9e5Ufloat);
            let given = self.view("motion", motion, is_signed, "two or four signed floats")?;
            let field = &self.inputs.motion.vectors;
            dispatches
                .push(self.gpu.bind(&self.motion, &[("given", &given), ("motion_field", field)])?);
        }
        Ok(dispatches)
    }

    fn view(
        &self,
        name: &str,
        texture: &wgpu::Texture,
        has_right_format: bool,
        right_format: &str,
    ) -> Result<wgpu::TextureView, Error> {
        let wanted @ [width, height] = self.inputs.picture.size();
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
