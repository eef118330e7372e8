//! The kernels against the paper's equations, written out plainly in double precision.

use std::f64::consts::PI;

use super::*;
use crate::gpu::testing::{assert_layout, gpu};
use crate::scene::{linear_from_srgb, srgb_from_linear};

const WIDTH: usize = 32;
const HEIGHT: usize = 16;
/// Of the two macroblocks.
const QPS: [i32; 2] = [22, 38];
const BUDGET: Budget = Budget { qp: 26, noise: 1.25, bias: 1.0 };

#[rustfmt::skip]
const MATRIX: [f64; 64] = [
    8.0, 16.0, 19.0, 22.0, 26.0, 27.0, 29.0, 34.0,  16.0, 16.0, 22.0, 24.0, 27.0, 29.0, 34.0, 37.0,
    19.0, 22.0, 26.0, 27.0, 29.0, 34.0, 34.0, 38.0,  22.0, 22.0, 26.0, 27.0, 29.0, 34.0, 37.0, 40.0,
    22.0, 26.0, 27.0, 29.0, 32.0, 35.0, 40.0, 48.0,  26.0, 27.0, 29.0, 32.0, 35.0, 40.0, 48.0, 58.0,
    26.0, 27.0, 29.0, 34.0, 38.0, 46.0, 56.0, 69.0,  27.0, 29.0, 35.0, 38.0, 46.0, 56.0, 69.0, 83.0,
];

/// The orthonormal 8x8 DCT's basis function `frequency`, at `pixel`.
fn basis(frequency: usize, pixel: usize) -> f64 {
    let wave = |k: usize, n: usize| {
        if k == 0 {
            0.125f64.sqrt()
        } else {
            0.5 * ((2 * n + 1) as f64 * k as f64 * PI / 16.0).cos()
        }
    };
    wave(frequency % 8, pixel % 8) * wave(frequency / 8, pixel / 8)
}

/// Grey codes: a ramp on the left, and noise on a ramp on the right.
fn picture() -> Vec<u8> {
    let noise = |index: usize| {
        (index as u32 + 7).wrapping_mul(2_654_435_761).rotate_left(13).wrapping_mul(2_246_822_519)
            >> 26
    };
    (0..WIDTH * HEIGHT)
        .map(|index| {
            (60 + 3 * (index / WIDTH) + index % 16 * 2) as u8
                + if index % WIDTH < 16 { 0 } else { noise(index) as u8 }
        })
        .collect()
}

fn light(code: u8) -> f32 {
    linear_from_srgb(f32::from(code) / 255.0)
}

/// Thresholds, quantiser offsets and the mean threshold.
fn perceive(
    codes: &[u8],
    threshold: Threshold,
    carried: f32,
    qps: [i32; 2],
) -> (Vec<f32>, Vec<i32>, f64) {
    let gpu = gpu();
    let size = [WIDTH as u32, HEIGHT as u32];
    let plane = |format| gpu.texture("plane", size, format).unwrap();
    let [picture, history, thresholds] =
        [Format::Rgba8Unorm, Format::R32Float, Format::R32Float].map(plane);
    let block_errors = gpu.texture("errors", size.map(|it| it / 8), Format::R32Float).unwrap();
    let quantiser = QuantiserMap::new(&gpu, size).unwrap();
    gpu.write_texture(&picture, &codes.iter().map(|&code| [code; 4]).collect::<Vec<_>>());
    gpu.write_texture(&history, &vec![carried; codes.len()]);
    gpu.write_texture(&quantiser.qp, &qps);
    let inputs = PerceptionInputs {
        picture: &picture,
        carried: &history,
        quantiser: &quantiser,
        thresholds: &thresholds,
        threshold_shift: 0,
        block_errors: &block_errors,
        tone_map: 0,
    };
    let perception = Perception::new(&gpu, &inputs, threshold).unwrap();
    let mut commands = gpu.commands().unwrap();
    perception.record_masking(&mut commands, true);
    perception.record_thresholds(&mut commands, BUDGET);
    commands.submit().unwrap().wait().unwrap();
    let mean = gpu.download_buffer::<FrameSums>(&perception.sums).unwrap()[0].mean_threshold();
    (
        gpu.download_texture(&thresholds).unwrap(),
        gpu.download_texture(&quantiser.offsets).unwrap(),
        mean,
    )
}

/// Equations 1 to 4.
fn paper_thresholds(codes: &[u8], masks_with_quantised: bool) -> Vec<f32> {
    let mean_dc = 8.0 * codes.iter().map(|&code| f64::from(code)).sum::<f64>() / codes.len() as f64;
    let mut thresholds = vec![0.0; codes.len()];
    for corner in
        (0..HEIGHT).step_by(8).flat_map(|y| (0..WIDTH).step_by(8).map(move |x| y * WIDTH + x))
    {
        let at = |pixel: usize| corner + pixel / 8 * WIDTH + pixel % 8;
        let c: Vec<f64> = (0..64)
            .map(|k| (0..64).map(|pixel| basis(k, pixel) * f64::from(codes[at(pixel)])).sum())
            .collect();
        let s = 0.625 * (f64::from(QPS[corner % WIDTH / 16]) / 6.0).exp2() / 16.0;
        let distorted = |k: usize| {
            let (q, sign) = (MATRIX[k], if c[k].abs() < 1e-3 { 0.0 } else { c[k].signum() });
            let t = q * (c[0] / mean_dc).powf(0.649 * 2.2);
            let masker = if masks_with_quantised { (c[k] / (q * s)).round() * q * s } else { c[k] };
            let m = if k == 0 { t } else { t * (masker / t).abs().powf(0.7).max(1.0) };
            if c[k].abs() < q * s / 2.0 { sign * s * 16.0 / 2.0 } else { c[k] + sign * s * m / 2.0 }
        };
        for pixel in 0..64 {
            let code: f64 = (0..64).map(|k| basis(k, pixel) * distorted(k)).sum();
            let y = light(codes[at(pixel)]);
            thresholds[at(pixel)] =
                (0.02 * y).max((linear_from_srgb((code / 255.0).clamp(0.0, 1.0) as f32) - y).abs());
        }
    }
    thresholds
}

fn assert_close(found: &[f32], expected: impl IntoIterator<Item = f32>, tolerance: f32) {
    for (pixel, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found / expected - 1.0).abs() < tolerance,
            "pixel {pixel}: {found}, not {expected}"
        );
    }
}

#[test]
fn both_of_the_papers_strategies_follow_its_equations() {
    let codes = picture();
    assert_close(
        &perceive(&codes, Threshold::Paper, 0.0, QPS).0,
        paper_thresholds(&codes, false),
        0.01,
    );
    assert_close(
        &perceive(&codes, Threshold::PaperQuantised, 0.0, QPS).0,
        paper_thresholds(&codes, true),
        0.01,
    );
    assert_ne!(paper_thresholds(&codes, false), paper_thresholds(&codes, true));
}

#[test]
fn history_is_blended_half_and_half() {
    let codes = picture();
    let blended = paper_thresholds(&codes, false).into_iter().map(|error| error.midpoint(0.3));
    assert_close(&perceive(&codes, Threshold::Paper, 0.3, QPS).0, blended, 0.01);
}

#[test]
fn a_fixed_threshold_ignores_the_quantiser() {
    let codes = picture();
    let (thresholds, _, mean) = perceive(&codes, Threshold::Fixed(0.05), 0.0, QPS);
    assert_close(&thresholds, codes.iter().map(|&code| 0.05 * light(code)), 1e-4);
    assert!((mean - 0.05).abs() < 1e-3);
}

#[test]
fn our_threshold_is_a_number_of_codes_that_follows_each_macroblocks_quantiser() {
    let (thresholds, ..) = perceive(&[140; WIDTH * HEIGHT], Threshold::Codec, 0.0, QPS);
    let in_codes: Vec<f32> = thresholds
        .iter()
        .map(|error| 255.0 * srgb_from_linear(light(140) + error) - 140.0)
        .collect();
    // Twelve steps of QP double it, and it is at least 2%.
    let least = 255.0 * srgb_from_linear(1.02 * light(140)) - 140.0;
    let expected = |pixel: usize| ((QPS[pixel % WIDTH / 16] - 26) as f32 / 12.0).exp2();
    assert_close(&in_codes, (0..WIDTH * HEIGHT).map(|pixel| expected(pixel).max(least)), 0.05);
}

#[test]
fn texture_hides_more_error_than_a_plain_surface() {
    let codes: Vec<u8> = (0..WIDTH * HEIGHT)
        .map(|pixel| {
            if pixel % WIDTH < 16 {
                120
            } else {
                [90, 120, 150, 150, 120, 90][(pixel % WIDTH + pixel / WIDTH) % 6]
            }
        })
        .collect();
    let (_, offsets, _) = perceive(&codes, Threshold::Codec, 0.0, [30, 30]);
    assert!(offsets[0] < 0 && offsets[1] > 0, "{offsets:?}");
}

#[test]
fn black_and_white_frames_give_finite_positive_thresholds() {
    for (code, threshold) in [0, 255]
        .into_iter()
        .flat_map(|code| [Threshold::Paper, Threshold::Codec].map(|threshold| (code, threshold)))
    {
        let (thresholds, offsets, _) = perceive(&[code; WIDTH * HEIGHT], threshold, 0.0, [0, 51]);
        assert!(thresholds.iter().all(|error| error.is_finite() && *error > 0.0));
        assert_eq!(offsets, [0, 0]);
    }
}

#[test]
fn thresholds_parse() {
    assert_eq!("2.5%".parse::<Threshold>().unwrap(), Threshold::Fixed(0.025));
    assert_eq!("paper".parse::<Threshold>().unwrap(), Threshold::Paper);
    assert!(
        ["2", "0%", "-1%", "101%", "NaN%", ""]
            .iter()
            .all(|text| text.parse::<Threshold>().is_err())
    );
}

#[test]
fn the_sums_match_their_wgsl_struct() {
    assert_layout!(
        "perception/brightness",
        "FrameSums",
        FrameSums { brightness, strength, threshold, threshold_samples }
    );
}
