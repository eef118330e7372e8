//! Renders a film, with one frame on the device while the one before is coded and written.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::RenderArgs;
use super::y4m::Y4mWriter;
use crate::cli::output::Output;
use crate::cli::{Failure, GpuArgs, interrupt, progress, usage_error};
use crate::codec::{EncoderSettings, mp4};
use crate::stream::Frame;
use crate::{Stream, StreamSettings};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Mp4,
    AnnexB,
    Y4m,
}

/// Everything that a film is written to.
#[derive(Default)]
struct Sinks {
    mp4: Option<mp4::FileWriter<Output>>,
    annex_b: Option<Output>,
    sources: Vec<Y4mWriter>,
    recon: Option<Y4mWriter>,
    stats: Option<Output>,
}

impl Sinks {
    fn create(
        args: &RenderArgs,
        container: Container,
        settings: &StreamSettings,
    ) -> Result<Self, Failure> {
        let y4m = |path: &Path| Y4mWriter::create(path, settings);
        let mut sinks = Self::default();
        match container {
            Container::Mp4 => {
                sinks.mp4 = Some(mp4::FileWriter::new(
                    Output::create(&args.output)?,
                    settings.size,
                    settings.fps,
                )?)
            }
            Container::AnnexB => sinks.annex_b = Some(Output::create(&args.output)?),
            Container::Y4m => sinks.sources.push(y4m(&args.output)?),
        }
        sinks.sources.extend(args.source.as_deref().map(y4m).transpose()?);
        sinks.recon = args.recon.as_deref().map(y4m).transpose()?;
        sinks.stats = args.stats.as_deref().map(Output::create).transpose()?;
        Ok(sinks)
    }

    fn write(&mut self, frame: &Frame) -> Result<(), Failure> {
        self.mp4.iter_mut().try_for_each(|file| file.write(&frame.packet))?;
        self.annex_b.iter_mut().try_for_each(|file| file.write_all(&frame.packet.data))?;
        if let Some(source) = &frame.source {
            self.sources.iter_mut().try_for_each(|file| file.write(source))?;
        }
        if let (Some(file), Some(recon)) = (&mut self.recon, &frame.recon) {
            file.write(recon)?;
        }
        Ok(self.stats.iter_mut().try_for_each(|file| file.write_stats(&frame.stats))?)
    }

    fn commit(self) -> Result<(), Failure> {
        let mp4 = self.mp4.map(mp4::FileWriter::finish).transpose()?;
        self.sources.into_iter().chain(self.recon).try_for_each(Y4mWriter::commit)?;
        Ok([self.stats, self.annex_b, mp4].into_iter().flatten().try_for_each(Output::commit)?)
    }
}

/// A reader that closes its pipe has seen enough, which is no failure.
fn is_closed_pipe(failure: &Failure) -> bool {
    failure
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

pub(super) fn run(args: &RenderArgs, gpu: &GpuArgs, container: Container) -> Result<(), Failure> {
    let started = Instant::now();
    let settings = args.settings();
    let [width, height] = settings.size;
    if width % 2 == 1 || height % 2 == 1 {
        return Err(usage_error(format!(
            "video needs an even width and height, not {width}x{height}"
        )));
    }
    let stop = interrupt::stop_flag()?;
    let mut sinks = Sinks::create(args, container, &settings)?;
    let stage = args.scene.stage(gpu)?;
    let encoder = EncoderSettings {
        keep_source: !sinks.sources.is_empty(),
        keep_recon: sinks.recon.is_some(),
        ..settings.for_encoder()
    };
    let mut stream =
        Stream::with_layers(&stage, &settings, encoder, args.layers.settings().as_ref())?;
    stream.takes_times = args.stats.is_some();
    eprintln!("adapter: {}\nencoder: {}", stage.gpu().adapter(), stream.encoder());
    if stop.load(Ordering::Relaxed) {
        return Err("interrupted before the first frame; nothing was written".into());
    }

    let scene = stage.scene();
    let frames = args.frames.unwrap_or_else(|| {
        (((scene.duration() - args.start) * settings.fps).round() as u64).max(1)
    });
    let begin = |stream: &mut Stream, frame: u64| {
        let seconds = args.start + frame as f64 / settings.fps;
        stream.begin_frame(&scene.camera(seconds), seconds)
    };
    let bar = progress::bar("rendering", frames);
    let (mut begun, mut written) = (1, 0);
    begin(&mut stream, 0)?;
    while written < begun {
        if begun < frames && !stop.load(Ordering::Relaxed) {
            begin(&mut stream, begun)?;
            begun += 1;
        }
        match sinks.write(&stream.end_frame()?) {
            Err(failure) if is_closed_pipe(&failure) => return Ok(()),
            outcome => outcome?,
        }
        written += 1;
        bar.inc(1);
    }
    drop(bar);
    sinks.commit()?;
    let destination = args.output.display();
    if written < frames {
        return Err(format!(
            "interrupted; {destination} holds the first {written} of {frames} frames"
        )
        .into());
    }
    eprintln!(
        "wrote {written} frames to {destination} in {:.1} s",
        started.elapsed().as_secs_f64()
    );
    Ok(())
}
