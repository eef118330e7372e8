//! `lightwire btf info`

use std::path::PathBuf;

use super::{Failure, print};
use crate::btf::{Btf, BtfError, CompressedBtf, Direction};

#[derive(clap::Args)]
pub(in crate::cli) struct InfoArgs {
    /// A folder or zip of images, a Bonn .btf file, or a compressed BTF
    #[arg(value_name = "BTF")]
    input: PathBuf,
}

fn describe(directions: &[Direction]) -> String {
    let steepest = directions.iter().map(|direction| direction.theta()).fold(0.0, f32::max);
    format!("{}, up to {steepest}° from the normal", directions.len())
}

pub(super) fn run(args: &InfoArgs) -> Result<(), Failure> {
    let btf = Btf::open(&args.input)?;
    let [width, height] = btf.size();
    let mut lines = vec![
        format!("format:    {}", btf.describe()),
        format!("size:      {width}x{height}"),
        format!("views:     {}", describe(btf.views())),
        format!("lights:    {}", describe(btf.lights())),
        format!("cosine:    {}", if btf.includes_cosine() { "included" } else { "divided out" }),
        format!("8-bit RGB: {} bytes", btf.raw_bytes()),
    ];
    if CompressedBtf::is_at(&args.input)? {
        let compressed = CompressedBtf::open(&args.input)?;
        let bytes = args.input.metadata().map_err(BtfError::reading(&args.input))?.len();
        let ratio = btf.raw_bytes() as f64 / bytes as f64;
        lines.push(format!("file:      {bytes} bytes, {ratio:.1}:1"));
        let groups = (1..).zip(compressed.describe_groups());
        lines.extend(
            groups.map(|(number, group)| format!("{:11}{group}", format!("group {number}:"))),
        );
    }
    print(&lines.join("\n"))
}
