//! The back end against a stand-in driver, through the real loader.

#[path = "../../../tests/codec/stand_in.rs"]
mod stand_in;

use std::path::Path;

use glam::Vec2;

use crate::codec::tests::clips::{self, Shot};
use crate::codec::tests::rig::{self, Rig};
use crate::codec::{
    Backend, CodecError, EncoderInputs, EncoderSettings, Profile, Rate, open_with_drivers,
};
use crate::coupling::MotionField;
use crate::gpu::Gpu;
use crate::gpu::testing::private_gpu;
use stand_in::StandIn;

/// Three macroblocks by two, the last ones cropped.
const SIZE: [u32; 2] = [42, 30];

fn settings(backend: Backend, rate: Rate) -> EncoderSettings {
    EncoderSettings { backend, keep_recon: false, ..rig::settings(SIZE, rate) }
}

/// On a device of its own, which lets go of the driver when the rig is dropped.
fn open(drivers: &Path, settings: &EncoderSettings) -> Result<Rig, CodecError> {
    open_on(private_gpu(), drivers, settings)
}

fn open_on(gpu: Gpu, drivers: &Path, settings: &EncoderSettings) -> Result<Rig, CodecError> {
    let inputs = EncoderInputs::new(&gpu, settings.size)?;
    let encoder = open_with_drivers(&gpu, settings, &inputs, drivers)?;
    Ok(Rig { gpu, inputs, encoder })
}

fn pan(frames: u32) -> impl Iterator<Item = Shot> {
    (0..frames).map(|frame| clips::pan(SIZE, Vec2::new(-3.25, 4.75), frame))
}

#[test]
fn a_pan_arrives_as_its_pixels_and_whole_pixel_hints() {
    let driver = StandIn::build(&[]);
    let settings =
        EncoderSettings { key_interval: Some(3), ..settings(Backend::Nvenc, Rate::Qp(25)) };
    let mut rig = open(driver.folder(), &settings).unwrap();
    assert_eq!(rig.encoder.name(), "nvenc");
    let frames = rig.encode_overlapped(pan(4));
    drop(rig);

    let (none, moving) = (["none"; 6].join(" "), ["-3,5"; 6].join(" "));
    assert_eq!(driver.logged("hints"), [&*none, &*moving, &*moving, &*none]);
    for (frame, seen) in frames.iter().zip(driver.logged("pixels")) {
        let add = |sum: u32, &byte: &u8| sum.wrapping_mul(31).wrapping_add(byte.into());
        assert_eq!(frame.source.as_ref().unwrap().iter().fold(0, add).to_string(), seen);
        let is_key = frame.packet.frame % 3 == 0;
        assert_eq!((frame.packet.is_key, frame.packet.qp), (is_key, 25));
        assert_eq!(frame.packet.codec_string().as_deref(), is_key.then_some("avc1.42c01e"));
    }
    assert_eq!(driver.logged("flushed").len(), 1);
    assert_eq!(driver.logged("released").len(), 1);
}

#[test]
fn frames_without_vectors_get_a_session_without_hints() {
    let driver = StandIn::build(&[]);
    let mut rig = open(driver.folder(), &settings(Backend::Nvenc, Rate::Qp(25))).unwrap();
    rig.encode_all(pan(2));
    rig.encoder.set_motion(crate::MotionSource::Search).unwrap();
    let frames = rig.encode_all(pan(3));
    drop(rig);
    assert_eq!(driver.logged("hints").len(), 2);
    assert!(frames[0].packet.is_key && !frames[1].packet.is_key);
}

#[test]
fn hints_are_in_raster_order_and_absent_where_they_would_mislead() {
    let driver = StandIn::build(&[]);
    let mut rig = open(driver.folder(), &settings(Backend::Nvenc, Rate::Qp(25))).unwrap();
    let shot = clips::shot(SIZE, |at| {
        let macroblock = (at / 16.0).floor();
        let offset = if macroblock == Vec2::X {
            Vec2::Y * 600.0
        } else {
            macroblock * Vec2::new(-500.0, 7.0)
        };
        ([0; 4], MotionField::pack(offset, macroblock == Vec2::ONE))
    });
    rig.encode_all([shot.clone(), shot]);
    assert_eq!(driver.logged("hints")[1], "0,0 none -1000,0 0,7 none -1000,7");
}

#[test]
fn offsets_go_in_and_the_reported_qp_reaches_the_renderer() {
    let driver = StandIn::build(&[]);
    let settings =
        EncoderSettings { adaptive: true, ..settings(Backend::Nvenc, Rate::Constant(900_000)) };
    let mut rig = open(driver.folder(), &settings).unwrap();
    let offsets = [-4, 0, 2, 9, 5, 6];
    let frames = rig.encode_all(pan(2).map(|shot| Shot { offsets: offsets.to_vec(), ..shot }));

    assert_eq!(driver.logged("offsets"), ["-4 0 2 9 5 6"; 2]);
    assert_eq!((frames[1].packet.qp, rig.encoder.next_qp()), (33, 33));
    let map = rig.gpu.download_texture::<i32>(&rig.inputs.quantiser.qp).unwrap();
    assert_eq!(map, offsets.map(|offset| 33 + offset));
}

#[test]
fn the_rate_changes_without_a_key_frame_while_it_has_a_limit() {
    let driver = StandIn::build(&[]);
    let mut rig = open(driver.folder(), &settings(Backend::Nvenc, Rate::Qp(20))).unwrap();
    let capped = Rate::Capped { qp: 24, bits_per_second: 500_000 };
    let rates = [Rate::Qp(20), Rate::Constant(600_000), Rate::Constant(300_000), capped];
    let encode = |(rate, shot)| {
        rig.encoder.set_rate(rate).unwrap();
        rig.encode(&shot).packet.is_key
    };
    assert_eq!(
        rates.into_iter().zip(pan(4)).map(encode).collect::<Vec<_>>(),
        [true, true, false, false]
    );
    assert_eq!(
        driver.logged("rate"),
        [
            "mode=0 qp=20 min=0 bits=0 buffer=0 fps=30/1",
            "mode=2 qp=0 min=0 bits=600000 buffer=80000 fps=30/1",
            "mode=2 qp=0 min=0 bits=300000 buffer=40000 fps=30/1",
            "mode=2 qp=0 min=24 bits=500000 buffer=500000 fps=30/1",
        ]
    );
}

#[test]
fn a_driver_that_refuses_hints_is_used_without_them() {
    for (fault, reason, keys) in [
        ("REFUSE_HINTS_AT_START", "no hints here", [true, false, false]),
        ("REFUSE_HINTS_WITH_PICTURE", "SetupCEAHints failed", [true, true, false]),
    ] {
        let driver = StandIn::build(&[fault]);
        let mut rig = open(driver.folder(), &settings(Backend::Nvenc, Rate::Qp(25))).unwrap();
        let frames = rig.encode_all(pan(3));
        assert!(frames.iter().map(|frame| frame.packet.is_key).eq(keys));
        let name = rig.encoder.name().to_owned();
        assert!(name.starts_with("nvenc without motion hints") && name.contains(reason), "{name}");
        drop(rig);
        assert_eq!(driver.logged("released").len(), 1);
    }
}

#[test]
fn auto_falls_back_with_the_reason_where_nvenc_is_an_error() {
    let check = |drivers: &Path, keep_recon, reason: &str| {
        let settings = |backend| EncoderSettings { keep_recon, ..settings(backend, Rate::Qp(25)) };
        let error = open(drivers, &settings(Backend::Nvenc)).err().unwrap();
        assert!(
            matches!(error, CodecError::Unavailable { .. }) && error.to_string().contains(reason),
            "{error}"
        );
        let mut rig = open(drivers, &settings(Backend::Auto)).unwrap();
        let name = rig.encoder.name();
        assert!(name.starts_with("wgsl (not nvenc: ") && name.contains(reason), "{name}");
        assert!(rig.encode_all(pan(1))[0].packet.codec_string().is_some());
    };
    check(tempfile::tempdir().unwrap().path(), false, "driver is missing");
    check(StandIn::build(&["API_VERSION=0xc0"]).folder(), false, "too old: it has NVENC 12.0");
    for (faults, keep_recon, reason) in [
        (&["SLOTS=0"][..], false, "no encoder slot free"),
        (
            &["FAIL_OUTPUT_BUFFER"],
            false,
            "nvEncCreateBitstreamBuffer gave NV_ENC_ERR_OUT_OF_MEMORY",
        ),
        (&[], true, "cannot hand back the decoded frames"),
    ] {
        let driver = StandIn::build(faults);
        check(driver.folder(), keep_recon, reason);
        assert_eq!(driver.logged("released").len(), 2);
    }
}

#[test]
fn a_refused_change_of_rate_reopens_the_session() {
    let driver = StandIn::build(&["REFUSE_RECONFIGURATION"]);
    let mut rig =
        open(driver.folder(), &settings(Backend::Nvenc, Rate::Constant(600_000))).unwrap();
    let mut frames = rig.encode_all(pan(2));
    rig.encoder.set_rate(Rate::Constant(20_000_000)).unwrap();
    frames.extend(rig.encode_all(pan(2)));
    assert!(frames.iter().map(|frame| frame.packet.is_key).eq([true, false, true, false]));
    assert!(driver.logged("rate")[1].contains("bits=20000000"));
    assert_eq!(frames[2].packet.codec_string().unwrap(), "avc1.42c029");
}

#[test]
fn the_context_is_on_the_adapter_and_outlives_a_resize() {
    let gpu = private_gpu();
    let uuid = format!("UUID=\"{:032x}\"", u128::from_be_bytes(gpu.device_uuid().unwrap()));
    for (options, device) in [(&[&*uuid, "REFUSE_IMPORT"][..], "1"), (&[], "0")] {
        let driver = StandIn::build(options);
        for size in [SIZE, [64, 48]] {
            let settings = EncoderSettings { size, ..settings(Backend::Nvenc, Rate::Qp(25)) };
            let mut rig = open_on(gpu.clone(), driver.folder(), &settings).unwrap();
            assert!(rig.encode(&clips::pan(size, Vec2::ZERO, 0)).packet.is_key);
        }
        assert_eq!(driver.logged("context on device"), [device]);
    }
}

#[test]
fn auto_gives_hints_as_the_driver_reads_them_and_tests_that_once() {
    for (convention, name, hint) in [
        ("HINT_SIGN=1", "nvenc", Some("-3,5")),
        ("HINT_SIGN=-1", "nvenc with negated motion hints", Some("3,-5")),
        ("HINT_SIGN=0", "nvenc without motion hints, which made a test pan larger", None),
    ] {
        let (gpu, driver) = (private_gpu(), StandIn::build(&[convention]));
        let settings = EncoderSettings {
            profile: Profile::Baseline,
            intra_refresh: true,
            ..settings(Backend::Auto, Rate::Constant(600_000))
        };
        for _ in 0..2 {
            let mut rig = open_on(gpu.clone(), driver.folder(), &settings).unwrap();
            assert_eq!(rig.encoder.name(), name);
            let before = driver.logged("hints").len();
            rig.encode_all(pan(2));
            let hints = driver.logged("hints");
            assert_eq!(hints.get(before + 1).and_then(|line| line.split(' ').next()), hint);
        }
        // Three sessions for the test and two for the streams, all set up alike.
        assert_eq!(driver.logged("passes"), ["1 profile 2 refresh 1"; 5]);
        assert!(driver.logged("rate").iter().all(|line| line.starts_with("mode=2")));
    }
}

#[test]
fn a_stream_that_could_be_reordered_is_an_error() {
    let driver = StandIn::build(&["WRITE_B_SLICES"]);
    let mut rig = open(driver.folder(), &settings(Backend::Nvenc, Rate::Qp(25))).unwrap();
    let shots: Vec<_> = pan(2).collect();
    rig.encode(&shots[0]);
    rig.submit(&shots[1]).wait().unwrap();
    let error = rig.encoder.finish().err().unwrap().to_string();
    assert!(error.contains("it has B slices"), "{error}");
}
