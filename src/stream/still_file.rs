//! The formats that a still is stored in.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::openexr::OpenExrEncoder;
use image::codecs::webp::WebPEncoder;
use image::{ExtendedColorType, ImageEncoder};

use super::still_picture::StillPicture;

/// Its errors cannot be seen in a product's smooth shading.
const JPEG_QUALITY: u8 = 93;
/// Where an ICC profile's header has the time of its making.
const PROFILE_DATE: std::ops::Range<usize> = 24..36;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StillFormat {
    Png,
    Jpeg,
    /// Lossless.
    WebP,
    Exr,
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) enum StillFileError {
    Image(#[from] image::ImageError),
    Tag(#[from] image::error::UnsupportedError),
    Png(#[from] png::EncodingError),
    Profile(#[from] moxcms::CmsError),
}

impl StillFormat {
    pub fn of(extension: &str) -> Option<Self> {
        match extension {
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "webp" => Some(Self::WebP),
            "exr" => Some(Self::Exr),
            _ => None,
        }
    }
}

/// It has the date of the sRGB standard, so that the same command gives the same bytes.
fn srgb_profile() -> Result<Vec<u8>, StillFileError> {
    let mut profile = moxcms::ColorProfile::new_srgb().encode()?;
    profile[PROFILE_DATE]
        .copy_from_slice([1999, 10, 1, 0, 0, 0].map(u16::to_be_bytes).as_flattened());
    Ok(profile)
}

impl StillPicture {
    /// All but EXR are tagged as sRGB.
    pub fn to_file(&self, format: StillFormat) -> Result<Vec<u8>, StillFileError> {
        let has_alpha = self.has_alpha() && format != StillFormat::Jpeg;
        let (channels, [width, height]) = (3 + usize::from(has_alpha), self.size);
        let codes = || -> Vec<u8> {
            self.codes(has_alpha).iter().flat_map(|pixel| &pixel[..channels]).copied().collect()
        };
        let (bytes, floats, in_png) = match has_alpha {
            true => (ExtendedColorType::Rgba8, ExtendedColorType::Rgba32F, png::ColorType::Rgba),
            false => (ExtendedColorType::Rgb8, ExtendedColorType::Rgb32F, png::ColorType::Rgb),
        };
        let mut file = Cursor::new(Vec::new());
        match format {
            StillFormat::Png => {
                let mut encoder = png::Encoder::new(&mut file, width, height);
                encoder.set_color(in_png);
                encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
                let mut writer = encoder.write_header()?;
                writer.write_image_data(&codes())?;
                writer.finish()?;
            }
            StillFormat::Jpeg => {
                let mut encoder = JpegEncoder::new_with_quality(&mut file, JPEG_QUALITY);
                encoder.set_icc_profile(srgb_profile()?)?;
                encoder.write_image(&codes(), width, height, bytes)?;
            }
            StillFormat::WebP => {
                let mut encoder = WebPEncoder::new_lossless(&mut file);
                encoder.set_icc_profile(srgb_profile()?)?;
                encoder.write_image(&codes(), width, height, bytes)?;
            }
            StillFormat::Exr => {
                let pixels = self.light().into_iter().map(|pixel| pixel.to_array());
                let values: Vec<f32> =
                    pixels.flat_map(|it| it.into_iter().take(channels)).collect();
                OpenExrEncoder::new(&mut file).write_image(
                    bytemuck::cast_slice(&values),
                    width,
                    height,
                    floats,
                )?;
            }
        }
        Ok(file.into_inner())
    }
}
