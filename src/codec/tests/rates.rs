//! Rate control, against a leaky bucket worked out from the packets alone.

use super::clips::{self, Shot};
use super::ffmpeg::assert_decodes_exactly;
use super::rig::{Rig, settings, stream_of};
use crate::codec::rate::RateControl;
use crate::codec::{EncodedFrame, Rate};

const SIZE: [u32; 2] = [128, 80];

/// Motion that goes back and forth.
fn moving(frames: std::ops::Range<u32>) -> impl Iterator<Item = Shot> {
    frames.map(|frame| clips::zoom_and_disc(SIZE, (frame % 40).abs_diff(20)))
}

fn bits(frame: &EncodedFrame) -> f64 {
    frame.packet.data.len() as f64 * 8.0
}

fn bitrate(frames: &[EncodedFrame]) -> f64 {
    frames.iter().map(bits).sum::<f64>() * 30.0 / frames.len() as f64
}

/// The most frames' worth of `rate` that ever wait to be sent.
fn fullest(frames: &[EncodedFrame], rate: u32) -> f64 {
    let add = |level: &mut f64, frame| {
        *level = (*level - 1.0).max(0.0) + bits(frame) * 30.0 / f64::from(rate);
        Some(*level)
    };
    frames.iter().scan(0.0, add).fold(0.0, f64::max)
}

#[test]
fn a_constant_rate_holds_and_follows_a_halved_target() {
    for encode in [Rig::encode_all, Rig::encode_overlapped] {
        let mut rig = Rig::new(&settings(SIZE, Rate::Constant(160_000)));
        let before = encode(&mut rig, moving(0..70));
        rig.encoder.set_rate(Rate::Constant(80_000)).unwrap();
        let after = encode(&mut rig, moving(70..145));

        for (frames, rate) in [(&before[..], 160_000), (&after[10..], 80_000)] {
            for window in frames.windows(60) {
                assert!(
                    (bitrate(window) / f64::from(rate) - 1.0).abs() < 0.05,
                    "{}",
                    bitrate(window)
                );
            }
        }
        assert!(fullest(&before, 160_000) <= 4.0 && fullest(&after, 80_000) <= 4.0);
        // The backlog of the old rate is 1.2 frames too long for the new one, and drains meanwhile.
        let at_first = bitrate(&after[..10]) / 80_000.0 + 1.2 / 10.0;
        assert!((at_first - 1.0).abs() < 0.15, "{at_first}");
    }
}

#[test]
fn cuts_and_key_frames_never_overflow_the_buffer() {
    // A flat picture, which lets the QP fall, then cuts in consecutive frames.
    let shots = || {
        let flat = std::iter::repeat_n(clips::shot(SIZE, |_| ([90; 4], 0)), 8);
        let cuts = (1..4)
            .map(|seed| clips::shot(SIZE, |at| (clips::wall(at * seed as f32, 10 * seed), 0)));
        flat.clone().chain(cuts).chain(moving(0..8)).chain(flat).chain(moving(0..4))
    };
    let mut settings = settings(SIZE, Rate::Constant(60_000));
    settings.key_interval = Some(15);
    for encode in [Rig::encode_all, Rig::encode_overlapped] {
        let frames = encode(&mut Rig::new(&settings), shots());
        assert!(fullest(&frames, 60_000) <= 4.0, "{}", fullest(&frames, 60_000));
        assert_decodes_exactly(&frames, SIZE);
        assert_eq!(stream_of(&frames), stream_of(&encode(&mut Rig::new(&settings), shots())));
    }
}

#[test]
fn a_cap_leaves_the_qp_alone_until_it_binds() {
    let encode = |bits_per_second| {
        Rig::new(&settings(SIZE, Rate::Capped { qp: 20, bits_per_second }))
            .encode_all(moving(0..60))
    };
    let free = encode(5_000_000);
    assert!(free.iter().all(|frame| frame.packet.qp == 20));

    let cap = bitrate(&free) as u32 / 3;
    let capped = encode(cap);
    assert!(fullest(&capped, cap) <= 30.0 && capped.iter().all(|frame| frame.packet.qp >= 20));
    assert!((bitrate(&capped[30..]) / f64::from(cap) - 1.0).abs() < 0.15);
}

#[test]
fn the_announced_qp_is_the_one_used() {
    let mut rig = Rig::new(&settings(SIZE, Rate::Constant(200_000)));
    rig.encode_all(moving(0..5));
    for shot in moving(5..12) {
        assert_eq!(rig.encoder.next_qp(), rig.encode(&shot).packet.qp);
    }
}

#[test]
fn a_picture_that_is_dear_to_refine_is_refined_in_smaller_steps() {
    let mut control = RateControl::new(&settings(SIZE, Rate::Constant(90_000)));
    let mut retries = 0;
    for frame in 0..60 {
        let mut plan = control.plan(frame == 0, None);
        let bits = loop {
            let bits = if plan.refinement() > 2.0 { 20_000 } else { 1000 };
            let Some(coarser) = control.retry(&plan, bits) else { break bits };
            (plan, retries) = (coarser, retries + 1);
        };
        control.finish(&plan, bits, true);
    }
    assert!((1..=30).contains(&retries), "{retries}");
}
