//! Colour conversion, refusals, and what a steady frame may not do.

use std::sync::atomic::Ordering;

use glam::Vec2;

use super::clips;
use super::rig::{Rig, settings};
use crate::codec::{self, EncoderInputs, EncoderSettings, FrameRate, Rate, YuvConverter};
use crate::gpu::testing::{gpu, private_gpu};

#[test]
fn colours_are_bt709_in_limited_range_with_chroma_on_the_left() {
    let size @ [width, height] = [38, 22];
    let noise = |x: u32, y| clips::hash(x.min(width - 1), y, 0).to_le_bytes();
    let shot = clips::shot(size, |at| (noise(at.x as u32, at.y as u32), 0));
    let mut rig = Rig::new(&settings(size, Rate::Qp(30)));
    let source = rig.encode(&shot).source.unwrap();

    let weigh = |weights: [f64; 3], x, y| -> f64 {
        weights.iter().zip(noise(x, y)).map(|(weight, byte)| weight * f64::from(byte) / 255.0).sum()
    };
    let mut wanted: Vec<f64> = (0..width * height)
        .map(|at| 16.0 + 219.0 * weigh([0.2126, 0.7152, 0.0722], at % width, at / width))
        .collect();
    for weights in [[-0.114572, -0.385428, 0.5], [0.5, -0.454153, -0.045847]] {
        wanted.extend((0..width * height / 4).map(|at| {
            let (x, y) = (at % (width / 2) * 2, at / (width / 2) * 2);
            let column = |x| weigh(weights, x, y) + weigh(weights, x, y + 1);
            128.0 + 224.0 * (column(x.saturating_sub(1)) + 2.0 * column(x) + column(x + 1)) / 8.0
        }));
    }
    assert_eq!(source.len(), wanted.len());
    assert!(
        source.iter().zip(wanted).all(|(&byte, exact)| (f64::from(byte) - exact).abs() < 0.501)
    );

    let mut converter = YuvConverter::new(&rig.gpu, &rig.inputs.picture).unwrap();
    let mut commands = rig.gpu.commands().unwrap();
    converter.record(&mut commands).unwrap();
    commands.submit().unwrap().wait().unwrap();
    assert_eq!(converter.read().unwrap(), source);
}

#[test]
fn bad_settings_are_named() {
    let good = settings([32, 32], Rate::default());
    for (bad, message) in [
        (EncoderSettings { size: [33, 32], ..good.clone() }, "even width and height, not 33x32"),
        (EncoderSettings { size: [32, 0], ..good.clone() }, "even width and height, not 32x0"),
        (EncoderSettings { size: [64, 32], ..good.clone() }, "the picture is [32, 32]"),
        (EncoderSettings { rate: Rate::Qp(52), ..good.clone() }, "QP must be 0 to 51, not 52"),
        (EncoderSettings { rate: Rate::Constant(0), ..good.clone() }, "bitrate must be"),
        (EncoderSettings { key_interval: Some(0), ..good.clone() }, "key interval"),
    ] {
        let inputs = EncoderInputs::new(&gpu(), good.size).unwrap();
        let error = codec::open(&gpu(), &bad, inputs).err().unwrap().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn frame_rates_become_their_usual_fractions() {
    for (fps, wanted) in [(30.0, (30, 1)), (59.94, (60_000, 1001)), (12.5, (25, 2)), (0.1, (1, 10))]
    {
        let FrameRate { numerator, denominator } = FrameRate::new(fps).unwrap();
        assert_eq!((numerator, denominator), wanted);
    }
    assert_eq!(FrameRate::exactly(50, 6).unwrap(), FrameRate { numerator: 25, denominator: 3 });
    for bad in [FrameRate::new(f64::NAN), FrameRate::exactly(30, 0), FrameRate::exactly(0, 1)] {
        assert!(bad.unwrap_err().to_string().contains("frame rate must be"));
    }
}

#[test]
fn recording_neither_allocates_nor_submits_and_takes_two_frames_at_most() {
    let mut rig = Rig::on(private_gpu(), &settings([32, 32], Rate::Constant(500_000)));
    assert!(rig.encoder.finish().is_err());
    // The GPU layer makes its timers for two submissions on first use.
    rig.encode_overlapped((0..2).map(|frame| clips::pan([32, 32], Vec2::ONE, frame)));
    let _first = rig.submit(&clips::pan([32, 32], Vec2::ONE, 0));
    let mut commands = rig.gpu.commands().unwrap();
    let counters = rig.gpu.counters();
    let counts = || {
        [&counters.allocations, &counters.submissions, &counters.waits]
            .map(|count| count.load(Ordering::Relaxed))
    };
    let before = counts();
    rig.encoder.record(&mut commands).unwrap();
    assert_eq!(counts(), before);
    assert!(rig.encoder.record(&mut commands).unwrap_err().to_string().contains("two frames"));
}

#[test]
fn an_inter_frame_takes_few_dispatches_at_any_size() {
    for size in [[64, 48], [1280, 720]] {
        let mut rig = Rig::new(&EncoderSettings { adaptive: true, ..settings(size, Rate::Qp(30)) });
        let blank = clips::shot(size, |_| ([0; 4], 0));
        rig.encode(&blank);
        let dispatches: u32 =
            rig.submit(&blank).wait().unwrap().iter().map(|it| it.dispatches).sum();
        assert!(dispatches <= 48, "{dispatches}");
    }
}

#[test]
fn a_frame_with_far_more_levels_than_the_last_arrives_whole() {
    let size = [480, 272];
    let flat = clips::shot(size, |_| ([90; 4], 0));
    let noise = clips::shot(size, |at| (clips::hash(at.x as u32, at.y as u32, 0).to_le_bytes(), 0));
    let shots = [&flat, &flat, &flat, &noise, &flat, &flat].map(Clone::clone);
    let frames = Rig::new(&settings(size, Rate::Qp(2))).encode_overlapped(shots);
    super::ffmpeg::assert_decodes_exactly(&frames, size);
}
