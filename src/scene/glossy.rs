//! Turns specular-glossiness textures, which older glTF files have, into metallic-roughness ones.

use std::hash::{Hash, Hasher};

use glam::{Vec3, Vec4};

use super::Image;
use super::texels::{linear_from_srgb, srgb_from_linear, to_byte};

const DIELECTRIC: f32 = 0.04; // Fresnel's reflectance at an index of 1.5.

/// A material's factors, or its values at one texel. All lie in 0..1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Glossy {
    pub diffuse: Vec4,
    pub specular: Vec3,
    pub glossiness: f32,
}

impl Eq for Glossy {}

impl Hash for Glossy {
    fn hash<H: Hasher>(&self, state: &mut H) {
        to_byte(self.glossiness).hash(state);
    }
}

impl Glossy {
    pub fn color_map(self, specular: &Image, diffuse: Option<Image>) -> Image {
        self.convert(specular, diffuse, |texel| {
            let (color, _) = texel.color_and_metalness();
            color.map(srgb_from_linear).extend(texel.diffuse.w).to_array()
        })
    }

    pub fn metallic_roughness_map(self, specular: &Image, diffuse: Option<Image>) -> Image {
        self.convert(specular, diffuse, |texel| {
            [1.0, 1.0 - texel.glossiness, texel.color_and_metalness().1, 1.0]
        })
    }

    fn convert(
        self,
        specular: &Image,
        diffuse: Option<Image>,
        output: fn(Self) -> [f32; 4],
    ) -> Image {
        let linear: [f32; 256] = std::array::from_fn(|byte| linear_from_srgb(byte as f32 / 255.0));
        let decode = |[r, g, b, alpha]: [u8; 4]| {
            Vec3::from([r, g, b].map(|byte| linear[usize::from(byte)]))
                .extend(f32::from(alpha) / 255.0)
        };
        let diffuse = diffuse.unwrap_or(Image { size: [1, 1], texels: vec![[255; 4]] });
        specular.zip(&diffuse, |specular, diffuse| {
            let specular = decode(specular);
            let texel = Self {
                diffuse: self.diffuse * decode(diffuse),
                specular: self.specular * specular.truncate(),
                glossiness: self.glossiness * specular.w,
            };
            output(texel).map(to_byte)
        })
    }

    /// Solves `diffuse = color (1 - m)` and `specular = 0.04 (1 - m) + color m` for `color` and `m`.
    fn color_and_metalness(self) -> (Vec3, f32) {
        let brightest = self.specular.max_element();
        let diffuse = self.diffuse.truncate() * (1.0 - brightest) / (1.0 - DIELECTRIC);
        let linear_term = diffuse.max_element() + brightest - 2.0 * DIELECTRIC;
        let discriminant = linear_term.powi(2) + 4.0 * DIELECTRIC * (brightest - DIELECTRIC);
        let root = (discriminant.max(0.0).sqrt() - linear_term) / (2.0 * DIELECTRIC);
        let metalness = if brightest > DIELECTRIC { root.clamp(0.0, 1.0) } else { 0.0 };
        let from_specular = (self.specular - DIELECTRIC * (1.0 - metalness)).max(Vec3::ZERO);
        (diffuse + from_specular, metalness)
    }
}
