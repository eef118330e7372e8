//! Whatever goes in, ffmpeg decodes the stream to exactly the encoder's reconstruction.

use glam::Vec2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::clips::{self, Shot, hash};
use super::ffmpeg::assert_decodes_exactly;
use super::rig::{Rig, luma_psnr, settings, stream_of};
use crate::codec::{Content, EncoderSettings, MotionSource, Profile, Rate};
use crate::coupling::MotionField;

#[test]
fn every_qp_decodes_exactly_and_finer_is_better() {
    let size = [322, 182];
    let shots: Vec<_> = (0..3).map(|frame| clips::zoom_and_disc(size, frame)).collect();
    for profile in [Profile::Baseline, Profile::High] {
        let mut finer = (f64::INFINITY, usize::MAX);
        for (qp, least_psnr) in [(0, 58.0), (10, 49.0), (28, 35.0), (40, 27.0), (51, 20.0)] {
            let settings = EncoderSettings { profile, ..settings(size, Rate::Qp(qp)) };
            let frames = Rig::new(&settings).encode_all(shots.clone());
            assert_decodes_exactly(&frames, size);
            let (psnr, bytes) = (luma_psnr(&frames[2]), stream_of(&frames).len());
            assert!(psnr > least_psnr && psnr < finer.0 && bytes < finer.1, "QP {qp}: {psnr} dB");
            finer = (psnr, bytes);
        }
    }
}

#[test]
fn the_smallest_and_a_large_size_decode_exactly() {
    for size in [[2, 2], [16, 16], [16, 130], [130, 16], [1920, 1080]] {
        let shots = (0..2).map(|frame| clips::zoom_and_disc(size, frame));
        assert_decodes_exactly(&Rig::new(&settings(size, Rate::Qp(28))).encode_all(shots), size);
    }
}

#[test]
fn overlapping_frames_changes_no_byte() {
    let size = [112, 80];
    let shots = || (0..6).map(|frame| clips::zoom_and_disc(size, frame));
    let settings = settings(size, Rate::Qp(24));
    let overlapped = Rig::new(&settings).encode_overlapped(shots());
    assert_decodes_exactly(&overlapped, size);
    assert_eq!(stream_of(&overlapped), stream_of(&Rig::new(&settings).encode_all(shots())));
}

#[test]
fn fades_of_footage_are_weighted_and_decode_exactly() {
    let size = [160, 96];
    let faded = |level: f32| {
        clips::shot(size, |at| (clips::wall(at, 0).map(|it| (level * f32::from(it)) as u8), 0))
    };
    // Only a search finds a weight.
    let [weighted, plain] = [MotionSource::Search, MotionSource::Renderer].map(|motion| {
        let settings =
            EncoderSettings { content: Content::Footage, motion, ..settings(size, Rate::Qp(26)) };
        let frames = Rig::new(&settings).encode_all([1.0, 0.9, 0.8, 0.7, 0.8, 0.9].map(faded));
        assert_decodes_exactly(&frames, size);
        stream_of(&frames[1..]).len()
    });
    assert!(2 * weighted < plain, "{weighted} against {plain}");
}

/// Patches of wall, noise, flat colour and extremes, with true, slightly wrong and wild vectors.
fn hostile_shot(size: [u32; 2], frame: u32, seed: u32, offset_range: u32) -> Shot {
    let patch_size = [8.0, 16.0, 24.0, 1000.0][hash(frame, 0, seed) as usize % 4];
    let mut shot = clips::shot(size, |at| {
        let patch = (at / patch_size).as_uvec2();
        let choice = |salt| hash(patch.x + 99 * patch.y, salt, seed);
        let signed = |salt, range: u32| choice(salt) as f32 % (2 * range + 1) as f32 - range as f32;
        let speed = Vec2::new(signed(1, 24), signed(2, 24)) / 4.0;
        let noise = hash(at.x as u32 + 999 * frame, at.y as u32, seed);
        let colour = match choice(3 + frame / 2 * 16) % 8 {
            0 => noise.to_le_bytes(),
            1 => noise.to_le_bytes().map(|byte| (byte & 1) * 255),
            2 => choice(4 + frame * 16).to_le_bytes().map(|byte| (byte & 1) * 255),
            3 => choice(5).to_le_bytes(),
            _ => clips::wall(at + speed * frame as f32, seed % 100),
        };
        let offset = match choice(6 + frame * 16) % 6 {
            0 => Vec2::new(signed(7, 16_000), signed(8, 16_000)) / 16.0,
            1 => Vec2::new(signed(7, 640), signed(8, 640)) / 16.0,
            _ => speed,
        };
        (colour, MotionField::pack(offset, choice(9) % 7 == 0))
    });
    let macroblocks = size[0].div_ceil(16) * size[1].div_ceil(16);
    let offset =
        |index| (hash(index, frame, seed) % (2 * offset_range + 1)) as i32 - offset_range as i32;
    shot.offsets = (0..macroblocks).map(offset).collect();
    shot
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(264),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_input_decodes_exactly(
        half_size in [1..60u32, 1..44u32],
        qps in prop::array::uniform5(0..=51u8),
        is_high: bool,
        offset_range in prop::sample::select(vec![0, 0, 3, 60]),
        intra_refresh in prop::bool::weighted(0.3),
        macroblocks_per_slice in 1..40u32,
        searches in prop::bool::weighted(0.2),
        key_interval in prop::option::weighted(0.4, 1..4u32),
        seed: u32,
    ) {
        let size = half_size.map(|half| half * 2);
        let mut rig = Rig::new(&EncoderSettings {
            profile: if is_high { Profile::High } else { Profile::Baseline },
            motion: if searches { MotionSource::Search } else { MotionSource::Renderer },
            adaptive: offset_range > 0,
            content: if seed.is_multiple_of(2) { Content::Footage } else { Content::Rendered },
            intra_refresh,
            key_interval,
            macroblocks_per_slice,
            ..settings(size, Rate::default())
        });
        let encode = |(frame, qp)| {
            rig.encoder.set_rate(Rate::Qp(qp)).unwrap();
            rig.encode(&hostile_shot(size, frame, seed, offset_range))
        };
        let frames: Vec<_> = (0..).zip(qps).map(encode).collect();
        assert_decodes_exactly(&frames, size);
    }
}
