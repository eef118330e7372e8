//! MP4 files and fragments, as ffmpeg reads them.

use std::io::{Seek, SeekFrom};
use std::ops::Range;

use super::rig::{Rig, settings};
use super::{clips, ffmpeg};
use crate::codec::mp4::{FileWriter, Fragmenter};
use crate::codec::{EncodedFrame, EncoderSettings, FrameRate, Profile, Rate};

const SIZE: [u32; 2] = [66, 50];
const RATE: FrameRate = FrameRate { numerator: 24_000, denominator: 1001 };

fn encode(frames: Range<u32>, qp: u8) -> Vec<EncodedFrame> {
    let settings =
        EncoderSettings { frame_rate: RATE, key_interval: Some(3), ..settings(SIZE, Rate::Qp(qp)) };
    Rig::new(&settings).encode_all(frames.map(|frame| clips::zoom_and_disc(SIZE, frame)))
}

fn writer_with(frames: &[EncodedFrame]) -> FileWriter {
    let mut writer = FileWriter::new(tempfile::tempfile().unwrap(), RATE);
    frames.iter().for_each(|frame| writer.write(&frame.packet).unwrap());
    writer
}

fn file_of(frames: &[EncodedFrame]) -> Vec<u8> {
    let mut bytes = Vec::new();
    writer_with(frames).finish(&mut bytes, 0).unwrap();
    bytes
}

fn fragments_of(frames: &[EncodedFrame]) -> Vec<u8> {
    let mut fragmenter = Fragmenter::new(RATE);
    frames.iter().flat_map(|frame| fragmenter.wrap(&frame.packet).unwrap()).collect()
}

fn places_of(name: &[u8; 4], bytes: &[u8]) -> Vec<usize> {
    (0..bytes.len()).filter(|&at| bytes[at..].starts_with(name)).collect()
}

fn assert_plays(bytes: &[u8], frames: &[EncodedFrame]) {
    ffmpeg::assert_matches(&ffmpeg::decode(bytes, ".mp4"), frames, SIZE);
    let packets = ffmpeg::probe(bytes, ".mp4", "packet=pts_time,flags");
    assert_eq!(packets.len(), frames.len());
    for (index, (line, frame)) in packets.iter().zip(frames).enumerate() {
        let (time, flags) = line.split_once(',').unwrap();
        assert!(
            (time.parse::<f64>().unwrap() - index as f64 * 1.001 / 24.0).abs() < 1e-5,
            "{line}"
        );
        assert_eq!(flags.starts_with('K'), frame.packet.is_key);
    }
}

#[test]
fn a_file_plays_and_has_its_index_first() {
    let frames = encode(0..5, 28);
    let file = file_of(&frames);
    assert_plays(&file, &frames);
    assert!(places_of(b"moov", &file) < places_of(b"mdat", &file));
    assert_eq!(places_of(b"avcC", &file).len(), 1);
}

#[test]
fn fragments_play() {
    let frames = encode(0..5, 28);
    assert_plays(&fragments_of(&frames), &frames);
}

#[test]
fn new_parameter_sets_get_a_new_description() {
    let baseline = EncoderSettings {
        profile: Profile::Baseline,
        frame_rate: RATE,
        ..settings(SIZE, Rate::Qp(28))
    };
    let mut frames = encode(0..2, 28);
    frames.extend(Rig::new(&baseline).encode_all((2..4).map(|n| clips::zoom_and_disc(SIZE, n))));
    let file = file_of(&frames);
    assert_plays(&file, &frames);
    for bytes in [file, fragments_of(&frames)] {
        let profiles: Vec<_> = places_of(b"avcC", &bytes).iter().map(|at| bytes[at + 5]).collect();
        assert_eq!(profiles, [100, 66]);
    }
}

#[test]
fn segments_join_without_coding_again() {
    let segments = [encode(0..4, 24), encode(4..6, 35)];
    let files = segments.each_ref().map(|frames| ffmpeg::file_with(&file_of(frames), ".mp4"));
    let list = files.each_ref().map(|file| format!("file '{}'\n", file.path().display())).concat();
    let (list, joined) =
        (ffmpeg::file_with(list.as_bytes(), ".txt"), ffmpeg::file_with(&[], ".mp4"));
    let mut command = ffmpeg::command();
    command.args(["-y", "-f", "concat", "-safe", "0", "-i"]).arg(list.path());
    ffmpeg::run(command.args(["-c", "copy"]).arg(joined.path()));
    let frames: Vec<_> = segments.into_iter().flatten().collect();
    ffmpeg::assert_matches(
        &ffmpeg::decode(&std::fs::read(joined.path()).unwrap(), ".mp4"),
        &frames,
        SIZE,
    );
}

#[test]
fn samples_may_lie_beyond_four_gigabytes() {
    // The file starts with a sparse box of padding, so that it takes no room on disk.
    const PADDING: u64 = 5 << 30;
    let frames = encode(0..2, 28);
    let mut file =
        ffmpeg::file_with(&[b"\0\0\0\x01free", &PADDING.to_be_bytes()[..]].concat(), ".mp4");
    file.seek(SeekFrom::Start(PADDING)).unwrap();
    writer_with(&frames).finish(&mut file, PADDING).unwrap();
    let mut command = ffmpeg::command();
    command.args(["-f", "mp4", "-i"]).arg(file.path()).args(["-f", "rawvideo", "-"]);
    ffmpeg::assert_matches(&ffmpeg::run(&mut command), &frames, SIZE);
}

#[test]
fn a_file_must_start_with_a_key_frame() {
    let mut writer = writer_with(&[]);
    let error = writer.write(&encode(0..2, 28)[1].packet).unwrap_err();
    assert_eq!(error.to_string(), "an MP4 must start with a key frame");
    assert!(writer.finish(&mut Vec::new(), 0).is_err());
}
