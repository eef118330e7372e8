//! `lightwire encode`: Y4M or raw pictures to H.264, with one frame on the device while the one before is written.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::choices::{self, one_of};
use super::console::say;
use super::output::check_files_differ;
use super::shared_args::{EncoderArgs, RateArgs, Switch, parse_fps, parse_size};
use super::sinks::{Container, Destinations, Sinks};
use super::y4m::{Next, Y4mFeed, Y4mHeader, Y4mReader};
use super::{Failure, GpuArgs, interrupt, progress, usage_error};
use crate::codec::{Colour, EncoderSettings, FrameRate, MotionSource, VideoSignal, check_size};
use crate::input_guard::{self, Place};
use crate::{Content, PixelFormat, Rate, VideoEncoder, VideoFrame};

#[derive(clap::Args)]
pub(super) struct EncodeArgs {
    /// 8-bit 4:2:0 video as Y4M, or pictures as --raw says; or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// An .mp4 or .h264 file, or - for H.264 on standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The most frames to encode [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    #[command(flatten)]
    rate: RateArgs,
    /// Also write exactly what a decoder shows
    #[arg(long, value_name = "F.y4m")]
    recon: Option<PathBuf>,
    /// Also write one line of JSON per frame
    #[arg(long, value_name = "F.jsonl")]
    stats: Option<PathBuf>,
    /// The input is bare pictures in this format, one after another
    #[arg(long, value_name = "FORMAT", value_parser = one_of(choices::RAW), requires = "size", help_heading = "Encoding")]
    raw: Option<PixelFormat>,
    /// The size of those pictures
    #[arg(long, value_name = "WxH", value_parser = parse_size, requires = "raw", help_heading = "Encoding")]
    size: Option<[u32; 2]>,
    /// Frames per second [default: the input's, or 30 with --raw]
    #[arg(long, value_name = "F", value_parser = parse_fps, help_heading = "Encoding")]
    fps: Option<f64>,
    /// The input's colour space, which it does not record. It goes into the headers [default: srgb for RGB, or else unspecified]
    #[arg(long, value_parser = one_of(choices::COLOUR), help_heading = "Encoding")]
    colour: Option<Colour>,
    /// The input has no vectors, so they always come from a search
    #[arg(long, value_parser = ["search"], help_heading = "Encoding")]
    motion: Option<String>,
    #[command(flatten)]
    encoder: EncoderArgs,
}

/// One line of a `--stats` file: the fields of `render`'s that concern the encoder.
#[derive(serde::Serialize)]
struct EncodeStats {
    frame: u64,
    #[serde(rename = "type")]
    kind: &'static str,
    qp: u8,
    bytes: usize,
    ms: BTreeMap<&'static str, f64>,
}

/// Writes the oldest frames in flight, until no more than `most` are.
fn write_frames(encoder: &mut VideoEncoder, most: usize, sinks: &mut Sinks) -> Result<(), Failure> {
    while encoder.frames_in_flight() > most {
        let (frame, passes) = encoder.finish_frame()?;
        let times = passes.into_iter().filter_map(|pass| pass.milliseconds);
        let encode = times.reduce(|sum, time| sum + time).map(|time| ("encode", time));
        let entropy = ("entropy", frame.host_time.as_secs_f64() * 1000.0);
        let packet = &frame.packet;
        let stats = EncodeStats {
            frame: packet.frame,
            kind: if packet.is_key { "I" } else { "P" },
            qp: packet.qp,
            bytes: packet.data.len(),
            ms: encode.into_iter().chain([entropy]).collect(),
        };
        sinks.write(packet, [None, frame.recon.as_deref()], &stats)?;
    }
    Ok(())
}

impl EncodeArgs {
    fn destinations(&self) -> Result<Destinations<'_>, Failure> {
        let input = Some(&self.input).filter(|path| *path != Path::new("-"));
        check_files_differ(&[input, Some(&self.output), self.recon.as_ref(), self.stats.as_ref()])?;
        let container = match Container::of(&self.output) {
            Some(container) if container.is_coded() => container,
            _ if self.output == Path::new("-") => Container::AnnexB,
            _ => {
                return Err(usage_error(format!(
                    "cannot tell the format of {}: name it .mp4 or .h264, or use - for a pipe",
                    self.output.display()
                )));
            }
        };
        let (recon, stats) = (self.recon.as_deref(), self.stats.as_deref());
        Ok(Destinations { container, film: &self.output, source: None, recon, stats })
    }

    /// The input, and its length if it has one.
    fn open_input(&self) -> io::Result<(Box<dyn BufRead + Send>, Option<u64>)> {
        if self.input == Path::new("-") {
            input_guard::note_input(Place::StandardInput);
            return Ok((Box::new(BufReader::new(io::stdin())), None));
        }
        input_guard::note_input(&*self.input);
        let file = File::open(&self.input)?;
        let metadata = file.metadata()?;
        Ok((Box::new(BufReader::new(file)), metadata.is_file().then_some(metadata.len())))
    }

    /// What a Y4M header would say of raw pictures.
    fn raw_header(&self) -> Result<Option<(PixelFormat, Y4mHeader)>, Failure> {
        let Some((format, size)) = self.raw.zip(self.size) else { return Ok(None) };
        check_size(size).map_err(usage_error)?;
        let colour = if format.is_rgb() { Colour::SRGB } else { Colour::UNSPECIFIED };
        if format.is_rgb() && self.colour.is_some_and(|it| it.matrix != colour.matrix) {
            return Err(usage_error(
                "RGB is converted by BT.709, so --colour can be srgb or bt709",
            ));
        }
        let signal = VideoSignal { colour, ..VideoSignal::default() };
        Ok(Some((format, Y4mHeader { size, frame_rate: FrameRate::DEFAULT, signal })))
    }

    fn settings<R>(&self, reader: &Y4mReader<R>) -> Result<EncoderSettings, Failure> {
        let header = reader.header;
        let EncoderArgs { encoder, profile, aq, key_interval, intra_refresh } = self.encoder;
        let frame_rate = self.fps.map_or(Ok(header.frame_rate), FrameRate::new)?;
        Ok(EncoderSettings {
            signal: VideoSignal {
                colour: self.colour.unwrap_or(header.signal.colour),
                ..header.signal
            },
            rate: self.rate.rate(),
            profile,
            backend: encoder,
            motion: MotionSource::Search,
            content: Content::Footage,
            key_interval,
            intra_refresh,
            adaptive: aq == Some(Switch::On),
            ..EncoderSettings::new(header.size, frame_rate)
        })
    }
}

pub(super) fn run(args: &EncodeArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    let started = Instant::now();
    let destinations = args.destinations()?;
    let unreadable = |error: &dyn std::fmt::Display| match args.input == Path::new("-") {
        true => format!("cannot read standard input: {error}"),
        false => format!("cannot read {}: {error}", args.input.display()),
    };
    let raw = args.raw_header()?;
    let (input, length) = args.open_input().map_err(|error| unreadable(&error))?;
    let reader = match raw {
        Some((format, header)) => Y4mReader::bare(input, header, format),
        None => Y4mReader::new(input).map_err(|error| unreadable(&error))?,
    };
    let layout = reader.layout;
    let settings = destinations.complete(args.settings(&reader)?);
    let stop = interrupt::stop_flag()?;
    let mut sinks = Sinks::create(&destinations, &settings)?;
    let gpu = gpu.open()?;
    let mut encoder = VideoEncoder::with_settings(&gpu, &settings)?;
    encoder.takes_times = args.stats.is_some();
    say(format!("adapter: {}\nencoder: {}", gpu.adapter(), encoder.name()));

    let total = length.map(|bytes| reader.frames_in(bytes)).into_iter().chain(args.frames).min();
    let bar = total.map_or_else(|| progress::counter("encoding"), |n| progress::bar("encoding", n));
    let is_awaited = length.is_none() && sinks.is_live();
    // Rate control plans otherwise with a frame in flight, and timing must not change the bytes.
    let may_overlap = matches!(settings.rate, Rate::Qp(_));
    let (mut feed, mut frames) = (Y4mFeed::start(reader, args.frames.unwrap_or(u64::MAX))?, 0);
    // Whatever ends the input early, the frames before it are kept.
    let problem = loop {
        match feed.next(&stop) {
            Next::Frame(bytes) => encoder.begin_frame(VideoFrame::Bytes(&bytes, layout))?,
            Next::End => break None,
            Next::Interrupted => break Some("interrupted".to_owned()),
            Next::Unreadable(error) => break Some(unreadable(&error)),
        }
        let overlaps = !is_awaited || (may_overlap && feed.has_next());
        write_frames(&mut encoder, overlaps.into(), &mut sinks)?;
        if sinks.is_closed() {
            return sinks.commit();
        }
        frames += 1;
        bar.inc(1);
    };
    write_frames(&mut encoder, 0, &mut sinks)?;
    drop(bar);
    if frames == 0 {
        let problem = problem.unwrap_or_else(|| unreadable(&"it has no frames"));
        return Err(format!("{problem}; nothing was written").into());
    }
    sinks.commit()?;
    let destination = args.output.display();
    if let Some(problem) = problem {
        return Err(format!("{problem}; {destination} holds the first {frames} frames").into());
    }
    say(format!(
        "wrote {frames} frames to {destination} in {:.1} s",
        started.elapsed().as_secs_f64()
    ));
    Ok(())
}
