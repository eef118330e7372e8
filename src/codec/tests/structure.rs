//! Headers, key frames and intra refresh.

use glam::Vec2;
use h264_reader::Context;
use h264_reader::nal::pps::PicParameterSet;
use h264_reader::nal::sei::{HeaderType, SeiReader};
use h264_reader::nal::slice::SliceHeader;
use h264_reader::nal::sps::SeqParameterSet;
use h264_reader::nal::{Nal, RefNal, UnitType};

use super::rig::{Rig, settings, stream_of};
use super::{clips, ffmpeg};
use crate::codec::h264::Sequence;
use crate::codec::{EncodedFrame, EncoderSettings, FrameRate, Profile, Rate};

/// Parses every unit with h264-reader, and gives the last sequence parameters.
fn parse(frames: &[EncodedFrame]) -> SeqParameterSet {
    let mut context = Context::new();
    for packet in frames.iter().map(|frame| &frame.packet) {
        for unit in packet.units().map(|bytes| RefNal::new(bytes, &[], true)) {
            let header = unit.header().unwrap();
            match header.nal_unit_type() {
                UnitType::SeqParameterSet => {
                    context
                        .put_seq_param_set(SeqParameterSet::from_bits(unit.rbsp_bits()).unwrap());
                }
                UnitType::PicParameterSet => {
                    let parameters =
                        PicParameterSet::from_bits(&context, unit.rbsp_bits()).unwrap();
                    context.put_pic_param_set(parameters);
                }
                UnitType::SEI => {
                    let mut scratch = Vec::new();
                    let mut reader = SeiReader::from_rbsp_bytes(unit.rbsp_bytes(), &mut scratch);
                    assert_eq!(
                        reader.next().unwrap().unwrap().payload_type,
                        HeaderType::RecoveryPoint
                    );
                    assert!(reader.next().unwrap().is_none());
                }
                kind => {
                    assert_eq!(kind == UnitType::SliceLayerWithoutPartitioningIdr, packet.is_key);
                    let (slice, ..) =
                        SliceHeader::from_bits(&context, &mut unit.rbsp_bits(), header, None)
                            .unwrap();
                    assert_eq!(26 + slice.slice_qp_delta, i32::from(packet.qp));
                }
            }
        }
    }
    context.sps().next().unwrap().clone()
}

#[test]
fn headers_say_size_rate_colour_and_no_delay() {
    let size = [322, 182];
    for (profile, codec, name) in [
        (Profile::High, "avc1.640020", "High"),
        (Profile::Baseline, "avc1.42c029", "Constrained Baseline"),
    ] {
        let settings = EncoderSettings {
            profile,
            frame_rate: FrameRate::new(29.97).unwrap(),
            ..settings(size, Rate::Qp(33))
        };
        let frames = Rig::new(&settings).encode_all((0..2).map(|n| clips::zoom_and_disc(size, n)));
        assert_eq!(frames[0].packet.codec_string().as_deref(), Some(codec));
        let sequence = parse(&frames);
        assert_eq!(sequence.pixel_dimensions().unwrap(), (322, 182));
        assert_eq!(sequence.fps(), Some(30_000.0 / 1001.0));
        let restrictions = sequence.vui_parameters.unwrap().bitstream_restrictions.unwrap();
        assert_eq!(
            (restrictions.max_num_reorder_frames, restrictions.max_dec_frame_buffering),
            (0, 3)
        );

        let fields = "profile,has_b_frames,color_range,color_space,color_transfer,color_primaries,chroma_location";
        let seen = ffmpeg::probe(&stream_of(&frames), ".h264", &format!("stream={fields}"));
        assert_eq!(seen, [format!("{name},0,tv,bt709,iec61966-2-1,bt709,left")]);
    }
}

#[test]
fn the_level_is_the_lowest_that_fits() {
    let level = |size, fps, rate| {
        Sequence::new(&EncoderSettings {
            frame_rate: FrameRate::new(fps).unwrap(),
            ..settings(size, rate)
        })
        .map(|it| it.level.idc)
    };
    let unknown = Rate::default();
    assert_eq!(level([176, 144], 15.0, unknown).unwrap(), 21);
    assert_eq!(level([1280, 720], 30.0, unknown).unwrap(), 41);
    assert_eq!(level([3840, 2160], 30.0, unknown).unwrap(), 51);
    let any = Rate::Constant(64_000);
    assert_eq!(level([176, 144], 15.0, any).unwrap(), 10);
    assert_eq!(level([1280, 720], 30.0, any).unwrap(), 31);
    assert_eq!(level([1920, 1080], 30.0, any).unwrap(), 40);
    assert_eq!(level([1920, 1080], 30.0, Rate::Constant(40_000_000)).unwrap(), 41);
    assert_eq!(level([1920, 1080], 60.0, any).unwrap(), 42);
    assert_eq!(level([3840, 2160], 30.0, any).unwrap(), 51);
    assert_eq!(level([4096, 16], 1.0, any).unwrap(), 40);
    assert!(level([8192, 8192], 30.0, any).unwrap_err().to_string().contains("highest level"));
}

#[test]
fn key_frames_come_at_the_interval_and_on_request_and_stand_alone() {
    let size = [64, 48];
    let mut rig =
        Rig::new(&EncoderSettings { key_interval: Some(18), ..settings(size, Rate::Qp(30)) });
    let encode = |frame| {
        if frame == 20 || frame == 21 {
            rig.encoder.request_key_frame();
        }
        rig.encode(&clips::zoom_and_disc(size, frame))
    };
    let frames: Vec<_> = (0..41).map(encode).collect();
    let keys = frames.iter().filter(|frame| frame.packet.is_key).map(|frame| frame.packet.frame);
    assert_eq!(keys.collect::<Vec<_>>(), [0, 18, 20, 21, 39]);
    parse(&frames);
    ffmpeg::assert_decodes_exactly(&frames, size);
    ffmpeg::assert_decodes_exactly(&frames[21..], size);
}

#[test]
fn one_sweep_of_intra_refresh_heals_any_damage_without_a_spike() {
    const SWEEP: usize = 8;
    let size = [208, 64];
    let settings = EncoderSettings {
        intra_refresh: true,
        key_interval: Some(SWEEP as u32),
        ..settings(size, Rate::Qp(32))
    };
    // Vectors that point right, into what the sweep has not reached.
    let frames =
        Rig::new(&settings).encode_all((0..20).map(|n| clips::pan(size, Vec2::new(11.25, 1.5), n)));
    parse(&frames);
    let bytes = |frame: &EncodedFrame| frame.packet.data.len();
    assert!(
        frames[1..]
            .iter()
            .all(|frame| !frame.packet.is_key && bytes(frame) < bytes(&frames[0]) * 2 / 3)
    );
    assert!(frames[SWEEP].packet.codec_string().is_some());

    // Another picture takes the key frame's place, so all that descends from it is wrong.
    let other = Rig::new(&settings).encode(&clips::shot(size, |at| (clips::wall(at, 50), 0)));
    let decoded = ffmpeg::decode(&[other.packet.data, stream_of(&frames[1..])].concat(), ".h264");
    let pictures: Vec<_> = decoded.chunks(decoded.len() / frames.len()).collect();
    let healed = 2 * SWEEP - 1;
    assert_ne!(pictures[healed - 1], frames[healed - 1].recon.as_ref().unwrap());
    ffmpeg::assert_matches(&pictures[healed..].concat(), &frames[healed..], size);
}

#[test]
fn large_pictures_have_slices() {
    let slices = |size| {
        let sequence = Sequence::new(&settings(size, Rate::default())).unwrap();
        [false, true].map(|is_key| sequence.macroblocks[1].div_ceil(sequence.slices.of(is_key)))
    };
    assert_eq!([[1280, 720], [1920, 1080], [3840, 2160]].map(slices), [[1, 3], [4, 8], [8, 8]]);

    let size = [96, 112];
    let settings = EncoderSettings { macroblocks_per_slice: 12, ..settings(size, Rate::Qp(26)) };
    let frames = Rig::new(&settings).encode_all((0..3).map(|n| clips::zoom_and_disc(size, n)));
    assert_eq!(frames[2].packet.units().count(), 3);
    parse(&frames);
    ffmpeg::assert_decodes_exactly(&frames, size);
}

#[test]
fn a_frame_of_very_predictable_bins_is_padded_and_still_decodes() {
    // The same large levels in every block, which CABAC learns to code for almost nothing.
    let size = [256, 128];
    let pattern = |at: Vec2| clips::hash(at.x as u32 % 4, at.y as u32 % 4, 3) as u8;
    let shot =
        |is_flat: bool| clips::shot(size, |at| ([if is_flat { 128 } else { pattern(at) }; 4], 0));
    let frames = Rig::new(&settings(size, Rate::Qp(22))).encode_all([shot(true), shot(false)]);
    assert!(frames[1].packet.data.ends_with(&[0, 0, 3, 0, 0, 3]));
    ffmpeg::assert_decodes_exactly(&frames, size);
}
