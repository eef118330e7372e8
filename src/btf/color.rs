//! Colour conversions on the host. RGB is linear with sRGB's primaries, and white is 1.

use glam::{Mat3, Vec3};

pub(super) type Rgb = [f32; 3];

/// The largest value that a BTF may hold, which is that of a half float.
const BRIGHTEST: f32 = 65504.0;
const RGB_TO_XYZ: Mat3 = Mat3::from_cols(
    Vec3::new(0.412_456_4, 0.212_672_9, 0.019_333_9),
    Vec3::new(0.357_576_1, 0.715_152_2, 0.119_192),
    Vec3::new(0.180_437_5, 0.072_175, 0.950_304_1),
);
const XYZ_TO_RGB: Mat3 = Mat3::from_cols(
    Vec3::new(3.240_454_2, -0.969_266, 0.055_643_4),
    Vec3::new(-1.537_138_5, 1.876_010_8, -0.204_025_9),
    Vec3::new(-0.498_531_4, 0.041_556, 1.057_225_2),
);
const WHITE: Vec3 = Vec3::new(0.950_47, 1.0, 1.088_83);
/// Where CIELab's cube root gives way to a straight line.
const KNEE: f32 = 6.0 / 29.0;
/// Its columns are the orthonormal grey, red-green and blue-yellow axes.
const OPPONENT_AXES: Mat3 = Mat3::from_cols(
    Vec3::splat(0.577_350_3),
    Vec3::new(std::f32::consts::FRAC_1_SQRT_2, -std::f32::consts::FRAC_1_SQRT_2, 0.0),
    Vec3::new(-0.408_248_3, -0.408_248_3, 0.816_496_6),
);

/// Makes a value a possible amount of light. NaN becomes 0.
pub(super) fn physical(value: f32) -> f32 {
    if value > 0.0 { value.min(BRIGHTEST) } else { 0.0 }
}

pub(super) fn srgb_to_linear(code: f32) -> f32 {
    if code <= 0.04045 { code / 12.92 } else { ((code + 0.055) / 1.055).powf(2.4) }
}

pub(super) fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

pub(super) fn xyz_to_rgb(xyz: Rgb) -> Rgb {
    (XYZ_TO_RGB * Vec3::from(xyz)).into()
}

/// A guess from the exponent and two of Halley's steps. Unlike `f32::cbrt` it vectorises, and
/// the compressor takes billions of them.
fn cube_root(value: f32) -> f32 {
    let step = |root: f32| {
        let cube = root * root * root;
        root * (cube + 2.0 * value) / (2.0 * cube + value)
    };
    step(step(f32::from_bits(value.to_bits() / 3 + 0x2a51_2cec)))
}

#[inline]
pub(super) fn rgb_to_lab(rgb: Rgb) -> [f32; 3] {
    let curve = |t: f32| {
        let (root, line) = (cube_root(t), t / (3.0 * KNEE * KNEE) + 4.0 / 29.0);
        if t > KNEE * KNEE * KNEE { root } else { line }
    };
    let xyz = RGB_TO_XYZ * Vec3::from(rgb) * WHITE.recip();
    let (x, y, z) = (curve(xyz.x), curve(xyz.y), curve(xyz.z));
    [116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z)]
}

#[inline]
pub(super) fn lab_to_rgb([lightness, a, b]: [f32; 3]) -> Rgb {
    let curve = |t: f32| if t > KNEE { t * t * t } else { 3.0 * KNEE * KNEE * (t - 4.0 / 29.0) };
    let y = (lightness + 16.0) / 116.0;
    xyz_to_rgb((Vec3::new(curve(y + a / 500.0), curve(y), curve(y - b / 200.0)) * WHITE).into())
}

/// A rotation of sRGB code values, so that distance in it is RGB L2.
pub(super) fn rgb_to_opponent(rgb: Rgb) -> [f32; 3] {
    (OPPONENT_AXES.transpose() * Vec3::from(rgb.map(linear_to_srgb))).into()
}

pub(super) fn opponent_to_rgb(opponent: [f32; 3]) -> Rgb {
    (OPPONENT_AXES * Vec3::from(opponent)).to_array().map(srgb_to_linear)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::btf::testing::seeded;

    #[test]
    fn srgb_red_has_its_published_lab_value() {
        let lab = Vec3::from(rgb_to_lab([1.0, 0.0, 0.0]));
        assert!(lab.abs_diff_eq(Vec3::new(53.2408, 80.0925, 67.2032), 2e-3), "{lab}");
    }

    proptest! {
        #![proptest_config(seeded(256))]
        #[test]
        fn both_spaces_round_trip(codes in prop::array::uniform3(0.0f32..2.0)) {
            let rgb = codes.map(srgb_to_linear);
            for back in [lab_to_rgb(rgb_to_lab(rgb)), opponent_to_rgb(rgb_to_opponent(rgb))] {
                prop_assert!(Vec3::from(back).abs_diff_eq(rgb.into(), 1e-4));
            }
        }
    }
}
