//! `lightwire btf bake`

use std::path::PathBuf;

use clap::value_parser;

use super::{Failure, ImagesArgs, parse_size};
use crate::btf::{BakeSettings, Btf, Direction};

#[derive(clap::Args)]
pub(in crate::cli) struct BakeArgs {
    #[command(flatten)]
    images: ImagesArgs,
    /// A tiling image in which white is high [default: a woven cloth]
    #[arg(long, value_name = "IMAGE")]
    height: Option<PathBuf>,
    /// A tiling image of the diffuse colour; without --height it also gives the height
    #[arg(long, value_name = "IMAGE", alias = "colours")]
    colors: Option<PathBuf>,
    /// Each image's size [default: that of the maps, or 256x256]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<[u32; 2]>,
    /// The number of views; 81 gives those of UBO2003
    #[arg(long, default_value_t = 81, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    views: u16,
    /// The number of lights; 81 gives those of UBO2003
    #[arg(long, default_value_t = 81, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    lights: u16,
    /// The relief's depth as a share of the width
    #[arg(long, default_value_t = BakeSettings::default().depth)]
    depth: f32,
    /// The highlight's reflectance
    #[arg(long, default_value_t = BakeSettings::default().specular)]
    specular: f32,
    /// The highlight's width
    #[arg(long, default_value_t = BakeSettings::default().roughness)]
    roughness: f32,
}

pub(super) fn run(args: &BakeArgs) -> Result<(), Failure> {
    let btf = Btf::bake(&BakeSettings {
        height_map: args.height.clone(),
        color_map: args.colors.clone(),
        size: args.size,
        depth: args.depth,
        specular: args.specular,
        roughness: args.roughness,
        views: Direction::spread(args.views.into()),
        lights: Direction::spread(args.lights.into()),
    })?;
    args.images.save(&btf, "baking")
}
