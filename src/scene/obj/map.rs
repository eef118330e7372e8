//! An MTL texture statement: options, then a file name.

use glam::{Affine2, Vec2};

use super::statements::first_word;
use crate::scene::text::number;
use crate::scene::{TextureRef, Wrap};

pub(super) struct MapStatement {
    pub file: String,
    scale: Vec2,
    offset: Vec2,
    clamp: bool,
    pub bump_strength: f32,
}

impl MapStatement {
    /// Options come first, and all the rest is the file's name. `None` if that is empty.
    pub fn parse(mut text: &str) -> Option<Self> {
        let (mut scale, mut offset, mut clamp, mut bump_strength) =
            (Vec2::ONE, Vec2::ZERO, false, 1.0);
        loop {
            let (option, rest) = first_word(text);
            text = match option {
                "-s" => leading_numbers(rest, scale.as_mut(), 3),
                "-o" => leading_numbers(rest, offset.as_mut(), 3),
                "-t" => leading_numbers(rest, &mut [], 3),
                "-mm" => leading_numbers(rest, &mut [], 2),
                "-bm" => leading_numbers(rest, std::slice::from_mut(&mut bump_strength), 1),
                "-clamp" => {
                    clamp = first_word(rest).0 == "on";
                    first_word(rest).1
                }
                "-blendu" | "-blendv" | "-boost" | "-cc" | "-colorspace" | "-imfchan"
                | "-texres" | "-type" => first_word(rest).1,
                _ => break,
            };
        }
        // 3ds Max puts this one option after the name.
        if let Some((name, strength)) = text.rsplit_once(" -bm ") {
            leading_numbers(strength.trim(), std::slice::from_mut(&mut bump_strength), 1);
            text = name.trim_end();
        }
        let file = text.to_owned();
        (!file.is_empty()).then_some(Self { file, scale, offset, clamp, bump_strength })
    }

    pub fn texture(&self, image: u32) -> TextureRef {
        // The options count v from the bottom of the image, and the vertices from its top.
        let shift = Vec2::new(self.offset.x, 1.0 - self.scale.y - self.offset.y);
        TextureRef {
            transform: Affine2::from_scale_angle_translation(self.scale, 0.0, shift),
            wrap: [if self.clamp { Wrap::Clamp } else { Wrap::Repeat }; 2],
            ..TextureRef::repeating(image)
        }
    }
}

/// Takes up to `most` numbers off the front, keeps the first in `values`, and returns the rest.
fn leading_numbers<'a>(mut text: &'a str, values: &mut [f32], most: usize) -> &'a str {
    for index in 0..most {
        let (word, rest) = first_word(text);
        let Some(value) = number(word).ok().filter(|value| value.abs() < 1e18) else { break };
        if let Some(slot) = values.get_mut(index) {
            *slot = value as f32;
        }
        text = rest;
    }
    text
}
