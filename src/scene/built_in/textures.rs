//! Procedural textures. All of them tile.

use std::f32::consts::PI;

use glam::{FloatExt, IVec2, Vec2, Vec3, vec3};

use crate::scene::Image;
use crate::scene::texels::{srgb_from_linear, to_byte};

/// From a function of UV to linear colour.
fn paint(side: u32, color: impl Fn(Vec2) -> Vec3) -> Image {
    Image::from_fn([side; 2], |x, y| {
        let uv = (Vec2::new(x as f32, y as f32) + 0.5) / side as f32;
        color(uv).map(srgb_from_linear).extend(1.0).to_array().map(to_byte)
    })
}

/// A number in 0..1 for each cell of a grid.
fn random(cell: IVec2) -> f32 {
    let mixed =
        (cell.x as u32).wrapping_mul(0x9E37_79B1) ^ (cell.y as u32 + 1).wrapping_mul(0x85EB_CA77);
    ((mixed ^ (mixed >> 15)).wrapping_mul(0x2C1B_3C6D) >> 8) as f32 / (1 << 24) as f32
}

/// Four octaves of value noise in -1..1, the first with so many cells across and down.
fn noise(uv: Vec2, cells: [i32; 2]) -> f32 {
    let octave = |level: i32| {
        let cells = IVec2::from(cells) << level;
        let at = uv * cells.as_vec2();
        let ease = at.fract_gl().map(|t| t.smoothstep(0.0, 1.0));
        let value = |x, y| random((at.floor().as_ivec2() + IVec2::new(x, y)).rem_euclid(cells));
        let row = |y| value(0, y) * (1.0 - ease.x) + value(1, y) * ease.x;
        (row(0) * (1.0 - ease.y) + row(1) * ease.y - 0.5) / (1 << level) as f32
    };
    (0..4).map(octave).sum()
}

/// The distance to the nearest edge of the unit cell that a point lies in, along each axis.
fn inset(at: Vec2) -> Vec2 {
    0.5 - (at.fract_gl() - 0.5).abs()
}

/// Nearly white, to be tinted by the material.
pub(super) fn plaster() -> Image {
    paint(128, |uv| Vec3::splat(0.9 + 0.07 * noise(uv, [6, 6])))
}

/// Four by four veined octagons, with dark diamonds between them.
pub(super) fn floor_tiles() -> Image {
    paint(512, |uv| {
        let (cell, edge) = ((uv * 4.0).as_ivec2(), inset(uv * 4.0));
        let swirl = noise(uv + random(cell), [6, 6]);
        let vein = 1.0 - swirl.abs().smoothstep(0.0, 0.09);
        let stone =
            vec3(0.74, 0.68, 0.58) * (0.9 + 0.12 * random(cell) + 0.08 * swirl - 0.12 * vein);
        let corner = edge.element_sum() - 0.2;
        let diamond = vec3(0.03, 0.07, 0.09).lerp(stone, corner.smoothstep(-0.006, 0.006));
        let joint = if corner > 0.0 { edge.min_element().min(corner * 0.7) } else { -corner * 0.7 };
        vec3(0.3, 0.27, 0.22).lerp(diamond, joint.smoothstep(0.002, 0.012))
    })
}

/// Eight by eight glazed tiles: their colour, and their uneven faces as a normal map.
pub(super) fn glazed_tiles() -> [Image; 2] {
    let face = |uv: Vec2| inset(uv * 8.0).min_element().smoothstep(0.015, 0.07);
    let color = paint(256, |uv| {
        let shade = random((uv * 8.0).as_ivec2()) + 0.3 * noise(uv, [16, 16]);
        vec3(0.42, 0.44, 0.4)
            .lerp(vec3(0.02, 0.2, 0.27).lerp(vec3(0.06, 0.38, 0.42), shade), face(uv))
    });
    let normals = Image::from_fn([256; 2], |x, y| {
        let uv = (Vec2::new(x as f32, y as f32) + 0.5) / 256.0;
        let rise = |step: Vec2| 0.25 * (face(uv + step / 256.0) - face(uv - step / 256.0));
        let cell = (uv * 8.0).as_ivec2();
        let tilt = 0.08 * (Vec2::new(random(cell + 11), random(cell + 29)) - 0.5);
        let normal = (tilt + Vec2::new(-rise(Vec2::X), rise(Vec2::Y))).extend(1.0).normalize();
        (normal * 0.5 + 0.5).extend(1.0).to_array().map(to_byte)
    });
    [color, normals]
}

/// The grain runs along u.
pub(super) fn wood() -> Image {
    paint(256, |uv| {
        vec3(0.2, 0.09, 0.04).lerp(vec3(0.42, 0.24, 0.11), 0.5 + 0.7 * noise(uv, [2, 24]))
    })
}

/// A flat-woven runner with stepped diamonds between borders. It repeats along v.
pub(super) fn rug() -> Image {
    const RED: Vec3 = vec3(0.5, 0.045, 0.03);
    const CREAM: Vec3 = vec3(0.75, 0.65, 0.48);
    const INDIGO: Vec3 = vec3(0.025, 0.04, 0.12);
    const OCHRE: Vec3 = vec3(0.7, 0.33, 0.04);
    paint(256, |uv| {
        let knot = ((uv - 0.5) * 64.0).abs().as_ivec2();
        let color = match (knot.x, knot.x + knot.y) {
            (30.., _) | (24, _) => INDIGO,
            (25..30, _) if (knot.x - 27).abs() + (knot.y % 8 - 4).abs() < 3 => RED,
            (25..30, _) | (_, 6..8 | 20..22) => CREAM,
            (_, 0..3 | 13..16 | 50..) => OCHRE,
            (_, 3..6 | 16..20 | 44..47) => INDIGO,
            _ => RED,
        };
        color * (0.92 + 0.12 * noise(uv, [4, 32]))
    })
}

/// Blue, with a pale horizon and high clouds. It is brightest around the sun, which is out of view.
pub(super) fn sky() -> Image<[f32; 3]> {
    Image::from_fn([256, 128], |x, y| {
        let uv = Vec2::new(x as f32 / 256.0, y as f32 / 128.0);
        let height = (uv.y * PI).cos().max(0.0);
        let clear = vec3(0.85, 0.9, 0.98).lerp(vec3(0.2, 0.42, 0.95), height.smoothstep(0.0, 0.35));
        let cloud = noise(uv, [14, 24]).smoothstep(0.05, 0.5);
        let sunward = 1.0 - (uv.x - 0.85).abs().smoothstep(0.05, 0.2);
        (clear.lerp(vec3(1.1, 1.05, 1.0), cloud) * (1.0 + 2.5 * sunward)).to_array()
    })
}
