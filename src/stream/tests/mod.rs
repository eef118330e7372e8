//! How a stream behaves over time.

mod changes;
mod projections;
mod reuse;

use super::*;
use crate::gpu::testing::gpu;
use crate::{Backend, Indirect, Lighting, Scene};

const SIZE: [u32; 2] = [128, 96];
const LAMP: &str = "[[light]]\ntype = 'point'\nposition = [0.3, 1.6, 0.5]\nintensity = 2\n";
const CAMERA: &str =
    "[camera]\nfov_y = 60\nkeys = [{ time = 0, position = [0, 1, 1.9], target = [0, 0.7, 0] }]\n";

/// A closed room and a block, with `rest` for the rest of the scene file. The block comes last.
fn stage(rest: &str) -> Stage {
    stage_with(rest, Indirect::Cache)
}

fn stage_with(rest: &str, indirect: Indirect) -> Stage {
    let cube = "v -1 0 -1\nv 1 0 -1\nv 1 2 -1\nv -1 2 -1\nv -1 0 1\nv 1 0 1\nv 1 2 1\nv -1 2 1\n\
                f 4 3 2 1\nf 5 6 7 8\nf 1 2 6 5\nf 3 4 8 7\nf 2 3 7 6\nf 1 5 8 4\n";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cube.obj"), cube).unwrap();
    let models =
        "[[model]]\nfile = 'cube.obj'\nscale = 2\n[[model]]\nfile = 'cube.obj'\nscale = 0.3\n";
    std::fs::write(folder.path().join("room.toml"), format!("{models}{rest}")).unwrap();
    let scene = Scene::load(folder.path().join("room.toml")).unwrap();
    Stage::new(&gpu(), scene, &Lighting { indirect, anchors: Some(2048), ..Lighting::default() })
        .unwrap()
}

fn open(stage: &Stage, qp: u8) -> Stream {
    open_with(stage, qp, true)
}

fn open_with(stage: &Stage, qp: u8, reuse: bool) -> Stream {
    let settings = StreamSettings {
        reuse,
        rate: Rate::Qp(qp),
        encoder: Backend::Wgsl,
        ..StreamSettings::new(SIZE[0], SIZE[1])
    };
    let mut stream = Stream::with_encoder(
        stage,
        &settings,
        &EncoderSettings { keep_source: true, ..settings.for_encoder().unwrap() },
    )
    .unwrap();
    stream.set_timed(true);
    stream
}

/// Frames of the scene's own camera, at 10 a second.
fn frames(stream: &mut Stream, numbers: std::ops::Range<u32>) -> Vec<Frame> {
    let frame = |number: u32| {
        let seconds = f64::from(number) / 10.0;
        stream.begin_frame(&stream.stage.scene().camera(seconds), seconds).unwrap();
        stream.end_frame().unwrap()
    };
    numbers.map(frame).collect()
}

fn luma(frame: &Frame) -> &[u8] {
    &frame.source.as_ref().unwrap()[..(SIZE[0] * SIZE[1]) as usize]
}

fn psnr(first: &Frame, second: &Frame) -> f64 {
    crate::likeness::psnr(luma(first), luma(second))
}

#[test]
fn a_still_view_settles_and_then_computes_nothing() {
    let stage = stage(&format!("{LAMP}{CAMERA}"));
    let mut stream = open(&stage, 2);
    let frames = frames(&mut stream, 0..View::FRAMES_TO_SETTLE + 2);
    assert!(frames[0].stats.ms.contains_key("anchors"));
    assert!(frames[1..].iter().all(|frame| !frame.stats.ms.contains_key("anchors")
        && !frame.stats.ms.contains_key("shadow_maps")));

    let last = &frames[frames.len() - 1];
    assert!(stream.is_settled(&stage.scene().camera(9.0), 9.0));
    assert!(last.stats.passes.iter().all(|pass| pass.kernel.starts_with("codec/")));
    assert!(last.packet.data.len() * 100 < frames[0].packet.data.len(), "{}", last.stats.bytes);

    stream.set_rate(Rate::Qp(0)).unwrap();
    assert!(!stream.is_settled(&stage.scene().camera(9.0), 9.0));
}

#[test]
fn a_coarser_quantiser_saves_rays_and_a_finer_one_is_caught_up_with() {
    let scene = format!("{LAMP}{CAMERA}");
    // A cached truth would favour the stream that happens to put its records in the same places.
    let mut exact = open(&stage_with(&scene, Indirect::Pixel), 0);
    exact.set_threshold(Threshold::Fixed(0.002)).unwrap();
    let truth = frames(&mut exact, 0..1).remove(0);
    let fine = frames(&mut open(&stage(&scene), 18), 0..12);

    let mut stream = open(&stage(&scene), 38);
    let coarse = frames(&mut stream, 0..6);
    assert!(coarse[0].stats.shadow_rays * 2 < fine[0].stats.shadow_rays);
    assert!(coarse[5].stats.mean_threshold > 1.5 * fine[5].stats.mean_threshold);

    stream.set_rate(Rate::Qp(18)).unwrap();
    let recovered = frames(&mut stream, 6..16).remove(9);
    let [before, after, wanted] =
        [&coarse[5], &recovered, &fine[11]].map(|frame| psnr(frame, &truth));
    assert!(
        before < wanted - 2.0 && after > wanted - 1.0,
        "{before} dB, then {after} dB, beside {wanted} dB"
    );
}

#[test]
fn bounced_light_goes_out_with_its_lamp() {
    let stage = stage(&format!(
        "{LAMP}keys = [{{ time = 0.25, strength = 1 }}, {{ time = 0.25, strength = 0 }}]\n{CAMERA}"
    ));
    let frames = frames(&mut open(&stage, 28), 0..4);
    assert!(luma(&frames[2]).iter().all(|&code| code > 30), "even the shadow is lit");
    assert!(luma(&frames[3]).iter().all(|&code| code == 16));
}

#[test]
fn a_moving_object_leaves_no_trail() {
    let scene = format!(
        "keys = [{{ time = 0, position = [-0.8, 0, 0] }}, {{ time = 2, position = [0.8, 0, 0] }}]\n{LAMP}{CAMERA}"
    );
    let arrived = frames(&mut open(&stage(&scene), 22), 0..11).remove(10);
    let fresh = frames(&mut open(&stage(&scene), 22), 10..11).remove(0);
    assert!(psnr(&arrived, &fresh) > 42.0, "{}", psnr(&arrived, &fresh));
}

#[test]
fn a_camera_cut_starts_afresh() {
    let key =
        |time, x| format!("{{ time = {time}, position = [{x}, 1, 1.9], target = [0, 0.7, 0] }}");
    let stage = stage(&format!(
        "{LAMP}[camera]\nkeys = [{}, {}, {}]\n",
        key(0.0, 0.0),
        key(0.15, 0.1),
        key(0.15, -1.0)
    ));
    let keys: Vec<bool> =
        frames(&mut open(&stage, 28), 0..4).iter().map(|frame| frame.packet.is_key).collect();
    assert_eq!(keys, [true, false, true, false]);
}

#[test]
fn nonsense_is_refused_and_the_stream_carries_on() {
    let stage = stage(&format!("{LAMP}{CAMERA}"));
    assert!(matches!(Stream::new(&stage, &StreamSettings::new(0, 16)), Err(Error::Invalid(_))));
    assert!(matches!(Stream::new(&stage, &StreamSettings::new(15, 16)), Err(Error::Codec(_))));
    let mut stream = open(&stage, 28);
    let camera = stage.scene().camera(0.0);
    assert!(stream.frame(&Camera { fov_y: f64::NAN, ..camera }, 0.0).is_err());
    assert!(stream.frame(&camera, f64::INFINITY).is_err());
    assert!(stream.set_threshold(Threshold::Fixed(-1.0)).is_err());
    assert!(stream.frame(&camera, 0.0).unwrap().is_key);
    for odd in [
        Camera::new([1e30, 0.0, 0.0], [0.0; 3], 179.0),
        Camera::new([0.0; 3], [0.0, 1.0, 0.0], 0.001),
    ] {
        assert!(!stream.frame(&odd, -5.0).unwrap().data.is_empty());
    }
}

#[test]
fn the_defaults_fit_a_device_with_only_the_limits_of_webgpu() {
    let gpu = crate::Gpu::open_within(&Default::default(), |_| wgpu::Limits::defaults()).unwrap();
    let stage = Stage::new(&gpu, Scene::built_in(), &Lighting::default()).unwrap();
    let mut stream = Stream::new(&stage, &StreamSettings::new(640, 360)).unwrap();
    let packets = frames(&mut stream, 0..2).into_iter().map(|frame| frame.packet.is_key);
    assert_eq!(packets.collect::<Vec<_>>(), [true, false]);
}
