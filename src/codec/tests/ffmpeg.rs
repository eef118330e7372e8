//! The decoder that we did not write. Without it the tests fail.

use std::io::Write;
use std::process::Command;

use super::rig::stream_of;
use crate::codec::EncodedFrame;

pub fn file_with(bytes: &[u8], extension: &str) -> tempfile::NamedTempFile {
    let mut file = tempfile::Builder::new().suffix(extension).tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// The command's output. It must succeed without a warning.
pub fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().expect("tests need ffmpeg and ffprobe");
    let warnings = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && warnings.is_empty(), "{command:?}: {warnings}");
    output.stdout
}

pub fn command() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "warning", "-err_detect", "+bitstream+buffer+explode"]);
    command
}

/// All frames as I420.
pub fn decode(bytes: &[u8], extension: &str) -> Vec<u8> {
    let file = file_with(bytes, extension);
    let mut command = command();
    if extension == ".h264" {
        command.args(["-f", "h264"]);
    }
    run(command.arg("-i").arg(file.path()).args([
        "-fps_mode",
        "passthrough",
        "-f",
        "rawvideo",
        "-",
    ]))
}

/// Fails at the first sample where `decoded` is not the encoder's own reconstruction.
pub fn assert_matches(decoded: &[u8], frames: &[EncodedFrame], [width, height]: [u32; 2]) {
    let (width, luma) = (width as usize, (width * height) as usize);
    assert_eq!(decoded.len(), frames.len() * luma * 3 / 2, "the number of frames differs");
    for (frame, theirs) in frames.iter().zip(decoded.chunks(luma * 3 / 2)) {
        let ours = frame.recon.as_ref().unwrap();
        assert_eq!(ours.len(), theirs.len());
        if let Some(at) = ours.iter().zip(theirs).position(|(a, b)| a != b) {
            let (plane, index, stride) = match at.checked_sub(luma) {
                None => ("luma", at, width),
                Some(chroma) => ("chroma", chroma % (luma / 4), width / 2),
            };
            let (number, x, y) = (frame.packet.frame, index % stride, index / stride);
            panic!(
                "frame {number}: {plane} at {x},{y} is {} but decodes to {}",
                ours[at], theirs[at]
            );
        }
    }
}

pub fn assert_decodes_exactly(frames: &[EncodedFrame], size: [u32; 2]) {
    assert_matches(&decode(&stream_of(frames), ".h264"), frames, size);
}

/// One line of comma-separated values for each section that `entries` selects.
pub fn probe(bytes: &[u8], extension: &str, entries: &str) -> Vec<String> {
    let file = file_with(bytes, extension);
    let options = ["-v", "warning", "-of", "csv=p=0", "-show_entries", entries];
    let text = String::from_utf8(run(Command::new("ffprobe").args(options).arg(file.path())));
    text.unwrap().lines().filter(|line| !line.is_empty()).map(str::to_owned).collect()
}

/// What the decoder's `-debug` option prints about each macroblock of the last frame, in cells of
/// `width` characters.
pub fn last_frame_map(
    frames: &[EncodedFrame],
    option: &str,
    width: usize,
    rows: usize,
) -> Vec<String> {
    let file = file_with(&stream_of(frames), ".h264");
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-v", "repeat+debug", "-threads", "1", "-debug", option, "-i"]);
    let output = command.arg(file.path()).args(["-f", "null", "-"]).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    let lines = log.rsplit_once("New frame").unwrap().1.lines().skip(1).take(rows);
    let cells = lines.flat_map(|line| line.split_once("] ").unwrap().1.as_bytes().chunks(width));
    cells.map(|cell| String::from_utf8_lossy(cell).trim().to_owned()).collect()
}
