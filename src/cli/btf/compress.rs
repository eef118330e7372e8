//! `lightwire btf compress`

use std::path::PathBuf;

use super::{ConditionArgs, Failure, ReportFile, print, progress};
use crate::btf::{self, Btf, CompressSettings, Objective, SizeTarget};

/// At a given size, many coarse components beat few fine ones. They take longer to find and to shade.
const COMPONENTS_FOR_A_RATIO: usize = 96;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Metric {
    /// BTF-CIELab, linearised
    Perceptual,
    /// RGB L2, as a control
    Rgb,
}

#[derive(clap::Args)]
pub(in crate::cli) struct CompressArgs {
    /// A folder or zip of images, or a Bonn .btf file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The compressed file, usually NAME.lwbtf
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The most scalar components over all colour channels [default: 32, or 96 with --ratio]
    #[arg(long, value_name = "N")]
    components: Option<usize>,
    /// From 0, the smallest file, to 1 or 100%, which keeps every resolution [default: 0.75]
    #[arg(long, value_parser = parse_share)]
    quality: Option<f32>,
    /// Make the best file that is this many times smaller than 8-bit RGB
    #[arg(long, conflicts_with = "quality")]
    ratio: Option<f32>,
    /// The difference to minimise
    #[arg(long, value_enum, default_value_t = Metric::Perceptual)]
    metric: Metric,
    #[command(flatten)]
    condition: ConditionArgs,
}

fn parse_share(text: &str) -> Result<f32, std::num::ParseFloatError> {
    match text.strip_suffix('%') {
        Some(percent) => percent.parse().map(|percent: f32| percent / 100.0),
        None => text.parse(),
    }
}

pub(super) fn run(args: &CompressArgs) -> Result<(), Failure> {
    let original = Btf::open(&args.input)?;
    let target = args.quality.map(SizeTarget::Quality).or(args.ratio.map(SizeTarget::Ratio));
    let settings = CompressSettings {
        components: (args.components.or(args.ratio.map(|_| COMPONENTS_FOR_A_RATIO)))
            .unwrap_or(CompressSettings::default().components),
        size: target.unwrap_or(CompressSettings::default().size),
        objective: match args.metric {
            Metric::Perceptual => Objective::Perceptual,
            Metric::Rgb => Objective::Rgb,
        },
        condition: args.condition.condition(),
        progress: progress("compressing")?,
    };
    let output = ReportFile::create(&args.output)?;
    let compressed = btf::compress(&original, &settings)?;
    drop(settings);
    let file = compressed.to_bytes();
    output.finish(&file)?;
    let (bytes, ratio) = (file.len(), original.raw_bytes() as f64 / file.len() as f64);
    print(&format!("{}: {bytes} bytes, {ratio:.1}:1 against 8-bit RGB", args.output.display()))
}
