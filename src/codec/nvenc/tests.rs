//! The back end against a stand-in driver, through the real loader.

#[path = "../../../tests/codec/stand_in.rs"]
mod stand_in;

use std::path::Path;

use glam::Vec2;

use crate::codec::tests::clips::{self, Shot};
use crate::codec::tests::rig::{self, Rig};
use crate::codec::{Backend, CodecError, EncoderInputs, EncoderSettings, Rate, open_with_drivers};
use crate::coupling::MotionField;
use crate::gpu::testing::gpu;
use stand_in::StandIn;

/// Three macroblocks by two, the last ones cropped.
const SIZE: [u32; 2] = [42, 30];

fn settings(backend: Backend, rate: Rate) -> EncoderSettings {
    EncoderSettings { backend, keep_recon: false, ..rig::settings(SIZE, rate) }
}

fn open(drivers: &Path, settings: &EncoderSettings) -> Result<Rig, CodecError> {
    let inputs = EncoderInputs::new(&gpu(), SIZE)?;
    let encoder = open_with_drivers(&gpu(), settings, &inputs, drivers)?;
    Ok(Rig { gpu: gpu(), inputs, encoder })
}

fn pan(frames: u32) -> impl Iterator<Item = Shot> {
    (0..frames).map(|frame| clips::pan(SIZE, Vec2::new(-3.25, 4.75), frame))
}

#[test]
fn a_pan_arrives_as_its_pixels_and_whole_pixel_hints() {
    let driver = StandIn::build(&[]);
    let settings =
        EncoderSettings { key_interval: Some(3), ..settings(Backend::Auto, Rate::Qp(25)) };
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
        assert_eq!(frame.packet.data[4..6], [if is_key { 0x65 } else { 0x41 }, 0x55]);
    }
    assert_eq!(driver.logged("released").len(), 1);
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
fn the_rate_changes_in_mid_stream() {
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
        [true, true, false, true]
    );
    assert_eq!(
        driver.logged("rate"),
        [
            "mode=0 qp=20 min=0 bits=0 buffer=0 fps=30/1",
            "mode=2 qp=0 min=0 bits=600000 buffer=80000 fps=30/1",
            "mode=2 qp=0 min=0 bits=300000 buffer=40000 fps=30/1",
            "mode=1 qp=0 min=24 bits=500000 buffer=500000 fps=30/1",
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
