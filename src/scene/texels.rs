//! Conversions between kinds of texture.

use glam::Vec3;
use image::DynamicImage;

use super::Image;

/// Rec. 709 luminance.
pub(crate) fn luminance(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

impl<Texel: Copy> Image<Texel> {
    pub(crate) fn from_fn(size: [u32; 2], texel: impl Fn(u32, u32) -> Texel) -> Self {
        let places = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y)));
        Self { size, texels: places.map(|(x, y)| texel(x, y)).collect() }
    }

    pub(super) fn map<Other>(self, convert: impl Fn(Texel) -> Other) -> Image<Other> {
        Image { size: self.size, texels: self.texels.into_iter().map(convert).collect() }
    }

    /// Repeats beyond the edges.
    pub(super) fn texel(&self, x: u32, y: u32) -> Texel {
        let [width, height] = self.size;
        self.texels[((y % height) * width + x % width) as usize]
    }

    /// Combines two images at the finer of their resolutions.
    pub(super) fn zip(&self, other: &Self, combine: impl Fn(Texel, Texel) -> Texel) -> Self {
        let size = [0, 1].map(|axis| self.size[axis].max(other.size[axis]));
        let stretched = |image: &Self, x, y| {
            image.texel(x * image.size[0] / size[0], y * image.size[1] / size[1])
        };
        Self::from_fn(size, |x, y| combine(stretched(self, x, y), stretched(other, x, y)))
    }
}

pub(crate) fn linear_from_srgb(coded: f32) -> f32 {
    if coded <= 0.04045 { coded / 12.92 } else { ((coded + 0.055) / 1.055).powf(2.4) }
}

pub(crate) fn srgb_from_linear(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

/// Clamps to 0..1.
pub(super) fn to_byte(value: f32) -> u8 {
    (value * 255.0).round() as u8
}

fn is_linear(image: &DynamicImage) -> bool {
    matches!(image, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_))
}

pub(super) fn to_srgb8(image: DynamicImage) -> Image {
    let size = [image.width(), image.height()];
    if is_linear(&image) {
        let encode = |[r, g, b, alpha]: [f32; 4]| {
            [srgb_from_linear(r), srgb_from_linear(g), srgb_from_linear(b), alpha].map(to_byte)
        };
        return Image {
            size,
            texels: image.into_rgba32f().pixels().map(|p| encode(p.0)).collect(),
        };
    }
    let texels = match image {
        // The common case, by far: every JPEG.
        DynamicImage::ImageRgb8(rgb) => {
            rgb.as_raw().as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255]).collect()
        }
        other => other.into_rgba8().as_raw().as_chunks().0.to_vec(),
    };
    Image { size, texels }
}

/// Finite and not negative, whatever the file holds.
pub(super) fn to_radiance(image: DynamicImage) -> Image<[f32; 3]> {
    const BRIGHTEST: f32 = 1e12;
    let (size, linear) = ([image.width(), image.height()], is_linear(&image));
    let convert = |value: f32| match value {
        _ if !linear => linear_from_srgb(value),
        0.0..=BRIGHTEST => value,
        _ => 0.0,
    };
    Image { size, texels: image.into_rgb32f().pixels().map(|pixel| pixel.0.map(convert)).collect() }
}

/// The mask's alpha if it has any, else its grey, becomes the colour's alpha.
pub(super) fn masked(color: Option<Image>, mask: Image) -> Image {
    let channel = if mask.texels.iter().any(|texel| texel[3] < 255) { 3 } else { 1 };
    match color {
        Some(color) => color.zip(&mask, |[r, g, b, _], mask| [r, g, b, mask[channel]]),
        None => mask.map(|mask| [255, 255, 255, mask[channel]]),
    }
}

/// Two grey images in glTF's layout.
pub(super) fn packed(roughness: Image, metalness: Option<Image>) -> Image {
    match metalness {
        Some(metal) => roughness.zip(&metal, |rough, metal| [255, rough[1], metal[2], 255]),
        None => roughness.map(|rough| [255, rough[1], 255, 255]),
    }
}

/// Exporters put both height maps and normal maps in MTL's bump slot. The latter are blue.
pub(super) fn normals_from_bump(image: Image) -> Image {
    let is_blue = |&&[r, g, b, _]: &&[u8; 4]| b > r.max(g).saturating_add(32);
    if image.texels.iter().filter(is_blue).count() > image.texels.len() / 2 {
        return image;
    }
    // MTL gives heights no unit. White stands this share of the image's width above black.
    const RELIEF: f32 = 1.0 / 256.0;
    let [width, height] = image.size;
    let rise =
        |from: [u8; 4], to: [u8; 4]| (f32::from(to[1]) - f32::from(from[1])) / 255.0 * RELIEF;
    Image::from_fn(image.size, |x, y| {
        let rightwards = rise(image.texel(x + width - 1, y), image.texel(x + 1, y));
        let upwards = rise(image.texel(x, y + 1), image.texel(x, y + height - 1));
        let normal = Vec3::new(-rightwards * width as f32, -upwards * height as f32, 2.0);
        (normal.normalize() * 0.5 + 0.5).extend(1.0).to_array().map(to_byte)
    })
}

/// The linear colour that `#rrggbb` stands for in sRGB.
pub(crate) fn color_from_hex(text: &str) -> Option<Vec3> {
    let digits = text.strip_prefix('#').filter(|it| it.len() == 6 && !it.starts_with('+'))?;
    let [_, codes @ ..] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some(codes.map(|code| linear_from_srgb(f32::from(code) / 255.0)).into())
}
