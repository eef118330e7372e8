//! `lightwire render`: a scene to a video or a still.

mod layers;
mod outputs;
mod series;
mod still;
mod video;

use std::path::{Path, PathBuf};

use super::choices::{self, one_of};
use super::output::check_files_differ;
use super::shared_args::{CodingArgs, RateArgs, SceneArgs, parse_seconds, parse_size};
use super::sinks::Container;
use super::{Failure, GpuArgs, usage_error};
use crate::stream::StillFormat;
use crate::{Map, StreamSettings};

#[derive(clap::Args)]
#[command(mut_arg("qp", |qp| qp.help(
    "The quantiser, from 0 (finest) to 51 [default: 26]. A still is lit as for this QP [default: 12]"
)))]
pub(super) struct RenderArgs {
    /// A video (.mp4, .h264, .y4m, or - for Y4M on standard output) or a still (.png, .jpg, .webp, or .exr for linear light before exposure). A still's name may hold {camera} and {variant}
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Width and height in pixels; a video's must be even
    #[arg(long, default_value = "640x360", value_name = "WxH", value_parser = parse_size)]
    size: [u32; 2],
    /// How many frames to render [default: to the end of the scene's camera path or animation]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// The moment of the first frame, or of the still
    #[arg(long, default_value = "0", value_name = "SECONDS", value_parser = parse_seconds)]
    start: f64,
    #[command(flatten)]
    rate: RateArgs,
    /// Render a false-colour map in place of the picture
    #[arg(long, value_parser = one_of(choices::MAP), value_name = "MAP")]
    show: Option<Map>,
    /// Also write the finished frames, before any coding
    #[arg(long, value_name = "F.y4m")]
    source: Option<PathBuf>,
    /// Also write exactly what a client shows
    #[arg(long, value_name = "F.y4m")]
    recon: Option<PathBuf>,
    /// Also write one line of JSON per frame
    #[arg(long, value_name = "F.jsonl")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    series: series::SeriesArgs,
    #[command(flatten)]
    outputs: outputs::OutputArgs,
    #[command(flatten)]
    layers: layers::LayerArgs,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    coding: CodingArgs,
}

impl RenderArgs {
    fn settings(&self) -> StreamSettings {
        StreamSettings {
            rate: self.rate.rate(),
            show: self.show,
            ..self.coding.settings(self.size)
        }
    }
}

pub(super) fn run(args: &RenderArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    let files = [
        Some(&args.output),
        args.source.as_ref(),
        args.recon.as_ref(),
        args.stats.as_ref(),
        args.scene.scene.as_ref(),
    ];
    check_files_differ(
        &files.into_iter().chain(args.outputs.paths().map(Some)).collect::<Vec<_>>(),
    )?;
    let extension = args.output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let container = Container::of(&args.output);
    let is_still = container.is_none() && args.output != Path::new("-");
    args.outputs.check(&args.output, is_still)?;
    if !is_still {
        args.series.check_for_video()?;
    }
    match (container, StillFormat::of(&extension)) {
        _ if args.layers.settings().is_some() && !container.is_some_and(Container::is_coded) => {
            Err(usage_error(
                "--layered writes an enhancement stream, so OUT must be .mp4 or .h264; --recon \
                 writes the composed frames"
                    .to_owned(),
            ))
        }
        (Some(container), _) => video::run(args, gpu, container),
        (_, Some(format)) => still::run(args, gpu, format),
        _ if args.output == Path::new("-") => video::run(args, gpu, Container::Y4m),
        _ => Err(usage_error(format!(
            "cannot tell the format of {}: name it .mp4, .h264, .y4m, .png, .jpg, .webp or .exr, or use - for a pipe",
            args.output.display()
        ))),
    }
}
