//! Synthetic pictures whose motion is known exactly.

use glam::{Vec2, Vec3};

use crate::coupling::MotionField;

/// One frame's inputs, in raster order.
#[derive(Clone)]
pub struct Shot {
    pub pixels: Vec<[u8; 4]>,
    pub motion: Vec<u32>,
    /// Per macroblock; empty for none.
    pub offsets: Vec<i32>,
}

pub fn hash(a: u32, b: u32, seed: u32) -> u32 {
    let mix = |word: u32| (word ^ word >> 15).wrapping_mul(0x2c1b_3c6d);
    mix(mix(mix(mix(seed.wrapping_add(0x9e37_79b9)) ^ a) ^ b)) >> 8
}

fn value_noise(at: Vec2, seed: u32) -> f32 {
    let (cell, inside) = (at.floor().as_ivec2(), at - at.floor());
    let weights = inside * inside * (3.0 - 2.0 * inside);
    let corner = |x, y| (hash((cell.x + x) as u32, (cell.y + y) as u32, seed) & 255) as f32 / 255.0;
    let row = |y| corner(0, y) + weights.x * (corner(1, y) - corner(0, y));
    row(0) + weights.y * (row(1) - row(0))
}

/// An endless wall with smooth areas, fine grain and edges at all angles.
pub fn wall(at: Vec2, seed: u32) -> [u8; 4] {
    let tint = Vec3::from([1, 2, 3].map(|channel| value_noise(at / 41.0, seed + channel)));
    let grain = (value_noise(at / 2.7, seed) - 0.5) * value_noise(at / 53.0, seed + 4).powi(2);
    let bands = ((value_noise(at / 29.0, seed + 5) * 14.0).sin() * 4.0).clamp(-1.0, 1.0);
    let colour = 0.25 + 0.4 * tint + 0.12 * bands + 0.6 * grain;
    (colour.extend(1.0) * 255.0).to_array().map(|channel| channel as u8)
}

/// `pixel` gives the colour and the packed motion at each position.
pub fn shot([width, height]: [u32; 2], pixel: impl Fn(Vec2) -> ([u8; 4], u32)) -> Shot {
    let positions =
        (0..height).flat_map(|y| (0..width).map(move |x| Vec2::new(x as f32, y as f32)));
    let (pixels, motion) = positions.map(pixel).unzip();
    Shot { pixels, motion, offsets: Vec::new() }
}

/// The wall, passing by at `speed` pixels a frame.
pub fn pan(size: [u32; 2], speed: Vec2, frame: u32) -> Shot {
    shot(size, |at| (wall(at + speed * frame as f32, 0), MotionField::pack(speed, false)))
}

/// A zoom into the wall, behind a disc that crosses it and uncovers it.
pub fn zoom_and_disc(size: [u32; 2], frame: u32) -> Shot {
    const ZOOM: f32 = 0.985;
    const SPEED: Vec2 = Vec2::new(5.25, 1.5);
    let centre = Vec2::from(size.map(|pixels| pixels as f32)) * 0.5;
    let disc = centre * 0.6 + SPEED * frame as f32;
    shot(size, |at| {
        if at.distance(disc) < centre.y * 0.5 {
            return (wall(at - disc, 9), MotionField::pack(-SPEED, false));
        }
        let before = centre + (at - centre) * ZOOM;
        let was_hidden = before.distance(disc - SPEED) < centre.y * 0.5;
        (
            wall((at - centre) * ZOOM.powi(frame as i32), 0),
            MotionField::pack(before - at, was_hidden),
        )
    })
}
