//! A finished still, as codes or as light.

use glam::{Vec3, Vec4};

use super::Picture;
use crate::render::Still;
use crate::scene::{Background, srgb_from_linear};

pub(crate) struct StillPicture {
    pub size: [u32; 2],
    pub(super) pixels: Pixels,
    pub(super) background: Background,
    pub(super) exposure: f32,
}

pub(super) enum Pixels {
    Light(Still),
    /// A false-colour map, in sRGB codes.
    Map(Vec<[u8; 4]>),
}

impl StillPicture {
    pub fn has_alpha(&self) -> bool {
        self.background == Background::Transparent && matches!(self.pixels, Pixels::Light(_))
    }

    /// With straight alpha if it `keeps_alpha`, and otherwise laid over the background as a browser would.
    pub fn codes(&self, keeps_alpha: bool) -> Vec<[u8; 4]> {
        let behind = Vec3::from(self.background.codes().map(f32::from)) / 255.0;
        let coded = |light: &Vec4| {
            let own = (light.truncate() / light.w.max(1e-6)).map(srgb_from_linear);
            let pixel = if keeps_alpha {
                own.extend(light.w)
            } else {
                behind.lerp(own, light.w).extend(1.0)
            };
            (255.0 * pixel).round().as_u8vec4().to_array()
        };
        match &self.pixels {
            Pixels::Map(codes) => codes.iter().map(|&[r, g, b, _]| [r, g, b, 255]).collect(),
            Pixels::Light(still) => still.displayed.iter().map(coded).collect(),
        }
    }

    pub fn displayed(&self) -> Picture {
        Picture { size: self.size, pixels: self.codes(self.has_alpha()) }
    }

    /// Before exposure, with premultiplied alpha. A map has none.
    pub fn light(&self) -> Vec<Vec4> {
        let Pixels::Light(still) = &self.pixels else { return Vec::new() };
        let pixel = |light: &Vec4| match self.background {
            Background::Color(color) => {
                ((light.truncate() + light.w * color) / self.exposure).extend(1.0)
            }
            _ => (light.truncate() / self.exposure).extend(1.0 - light.w),
        };
        still.radiance.iter().map(pixel).collect()
    }
}
