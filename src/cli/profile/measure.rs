//! Runs the frames of a profile, and keeps every measurement.

use std::time::Instant;

use super::ProfileArgs;
use crate::cli::{Failure, GpuArgs, progress};
use crate::gpu::{Counts, Format, Gpu, GpuError, PassTime};
use crate::stream::FrameStats;
use crate::{Map, Picture, Stream, StreamSettings};

const COPIES: usize = 15;

/// One measured frame. Times are in milliseconds.
pub(super) struct FrameSample {
    pub stats: FrameStats,
    /// Since the first measured frame began.
    pub start: f64,
    pub recording: f64,
    /// The wait for the device, and entropy coding.
    pub finishing: f64,
}

pub(super) struct Measurement {
    pub description: String,
    pub adapter: String,
    pub encoder: String,
    pub is_timed_on_host: bool,
    /// From the start of loading to the first packet.
    pub first_frame_seconds: f64,
    pub frames: Vec<FrameSample>,
    /// Before and after the measured frames.
    pub counts: [Counts; 2],
    /// Copies of a plane of the picture's size.
    pub copies: Vec<PassTime>,
    /// The map of the blocks that one more frame shaded, if it was asked for.
    pub blocks: Option<Picture>,
}

fn time_copies(gpu: &Gpu, size: [u32; 2]) -> Result<Vec<PassTime>, GpuError> {
    let plane = |label| gpu.texture(label, size, Format::R32Float);
    let copy = gpu.dispatch(
        "gpu/copy",
        &[("source", &plane("source")?), ("destination", &plane("destination")?)],
    )?;
    let mut commands = gpu.commands()?;
    for _ in 0..=COPIES {
        commands.run(&copy, size);
    }
    // The first one compiles the kernel.
    Ok(commands.submit()?.wait()?.split_off(1))
}

fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1000.0
}

pub(super) fn run(
    args: &ProfileArgs,
    settings: &StreamSettings,
    gpu: &GpuArgs,
) -> Result<Measurement, Failure> {
    let loading = Instant::now();
    let stage = args.scene.stage(gpu)?;
    let (gpu, scene) = (stage.gpu(), stage.scene());
    if args.host_timing || !gpu.has_timestamps() {
        gpu.time_on_host();
    }
    let mut stream = Stream::new(&stage, settings)?;
    stream.set_timed(true);
    let mut first_frame_seconds = None;
    let mut frames = Vec::new();
    let (mut measuring, mut before) = (Instant::now(), gpu.counters().read());
    let total = args.warm_up + args.frames;
    for frame in progress::bar("profiling", total.into()).wrap_iter(0..total) {
        if frame == args.warm_up {
            (measuring, before) = (Instant::now(), gpu.counters().read());
            frames.clear();
        }
        let seconds = args.start + f64::from(frame) / settings.fps;
        let start = milliseconds_since(measuring);
        stream.begin_frame(&scene.camera(seconds), seconds)?;
        let recording = milliseconds_since(measuring) - start;
        let stats = stream.end_frame()?.stats;
        frames.push(FrameSample {
            stats,
            start,
            recording,
            finishing: milliseconds_since(measuring) - start - recording,
        });
        first_frame_seconds.get_or_insert_with(|| loading.elapsed().as_secs_f64());
    }

    let after = gpu.counters().read();
    let mut map_blocks = || {
        let seconds = args.start + f64::from(total) / settings.fps;
        stream.show(Some(Map::Reuse))?;
        stream.frame(&scene.camera(seconds), seconds)?;
        stream.picture()
    };
    let blocks = args.blocks.as_ref().map(|_| map_blocks()).transpose()?;

    let name = args
        .scene
        .scene
        .as_ref()
        .and_then(|path| path.file_name())
        .map_or("the built-in scene".into(), |name| name.to_string_lossy());
    Ok(Measurement {
        description: format!("{name} at {}x{}, QP {}", args.size[0], args.size[1], args.qp),
        adapter: gpu.adapter(),
        encoder: stream.encoder().to_owned(),
        is_timed_on_host: gpu.is_timed_on_host(),
        first_frame_seconds: first_frame_seconds.unwrap_or_default(),
        frames,
        counts: [before, after],
        blocks,
        copies: time_copies(gpu, settings.size)?,
    })
}
