//! `lightwire profile`: where a frame's time goes, kernel by kernel.

mod compare;
mod measure;
mod report;
mod table;
mod trace;

use std::io::Write;
use std::path::{Path, PathBuf};

use image::ExtendedColorType::Rgba8;
use image::ImageEncoder;
use image::codecs::png::PngEncoder;

use super::console::say;
use super::output::Output;
use super::shared_args::{CodingArgs, SceneArgs, parse_seconds, parse_size};
use super::{Failure, GpuArgs};
use crate::{Picture, Rate, StreamSettings, input_guard};
use report::Report;

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReportFormat {
    /// For people
    Table,
    /// For scripts, and for --compare
    Json,
    /// A timeline that Perfetto opens
    Trace,
}

#[derive(clap::Args)]
pub(super) struct ProfileArgs {
    /// What to write
    #[arg(long, value_enum, default_value = "table")]
    format: ReportFormat,
    /// Where to write it
    #[arg(short, long, default_value = "-", value_name = "FILE")]
    output: PathBuf,
    /// Show what has changed since this JSON profile, against the noise of both
    #[arg(long, value_name = "OLD.json")]
    compare: Option<PathBuf>,
    /// Fail if the frame, or a kernel that takes over 2% of it, is slower by more than this and by more than the noise
    #[arg(long, value_name = "PERCENT", requires = "compare", value_parser = parse_percent)]
    fail_above: Option<f64>,
    /// Width and height in pixels
    #[arg(long, default_value = "640x360", value_name = "WxH", value_parser = parse_size)]
    size: [u32; 2],
    /// How many frames to measure
    #[arg(long, default_value = "30", value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: u32,
    /// How many frames to run first, unmeasured
    #[arg(long, default_value = "5", value_name = "N", value_parser = clap::value_parser!(u32).range(0..=100_000))]
    warm_up: u32,
    /// The moment at which the warm-up begins
    #[arg(long, default_value = "0", value_name = "SECONDS", value_parser = parse_seconds)]
    start: f64,
    /// The quantiser
    #[arg(long, default_value_t = Rate::DEFAULT_QP, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=51))]
    qp: u8,
    /// Also draw which blocks a frame skipped, thinned or fully shaded
    #[arg(long, value_name = "FILE.png")]
    blocks: Option<PathBuf>,
    /// Wait for each pass and time it on the host, as on an adapter without timestamps
    #[arg(long)]
    host_timing: bool,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    coding: CodingArgs,
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number
        .filter(|percent: &f64| percent.is_finite() && *percent >= 0.0)
        .ok_or("expected a percentage, such as 10%")
}

fn read_report(path: &Path) -> Result<Report, Failure> {
    input_guard::note_input(path);
    let name = path.display();
    let text =
        std::fs::read_to_string(path).map_err(|error| format!("cannot read {name}: {error}"))?;
    Ok(Report::from_json(&text)
        .map_err(|problem| format!("{name} is not a profile from --format json: {problem}"))?)
}

pub(super) fn run(args: &ProfileArgs, gpu: &GpuArgs) -> Result<(), Failure> {
    let old = args.compare.as_deref().map(read_report).transpose()?;
    let mut output = Output::create(&args.output)?;
    let blocks = args.blocks.as_deref().map(Output::create).transpose()?;
    let settings = StreamSettings { rate: Rate::Qp(args.qp), ..args.coding.settings(args.size) };
    let run = measure::run(args, &settings, gpu)?;
    let report = Report::new(&run);
    let text = match args.format {
        ReportFormat::Table => table::render(&report),
        ReportFormat::Json => serde_json::to_string_pretty(&report)? + "\n",
        ReportFormat::Trace => trace::render(&run).to_string() + "\n",
    };
    output.write_all(text.as_bytes())?;
    output.commit()?;
    if let Some((mut file, Picture { size: [width, height], pixels })) = blocks.zip(run.blocks) {
        PngEncoder::new(&mut file).write_image(pixels.as_flattened(), width, height, Rgba8)?;
        file.commit()?;
    }

    let Some(old) = old else {
        return Ok(());
    };
    let changes = compare::changes(&old, &report);
    // Standard output may hold JSON, which must stay parseable.
    say(format!("\n{}", compare::render(&old, &report, &changes).trim_end()));
    let limit = args.fail_above.unwrap_or(f64::INFINITY);
    let slower: Vec<_> = changes
        .iter()
        .filter(|change| change.is_regression(limit))
        .map(|change| change.name)
        .collect();
    if slower.is_empty() {
        Ok(())
    } else {
        Err(format!("slower by more than {limit}%: {}", slower.join(", ")).into())
    }
}
