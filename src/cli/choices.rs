//! The command line's names for the library's enums. Deriving them would tie the library's public
//! interface to one version of the argument parser.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::codec::Colour;
use crate::layers::Form;
use crate::{Backend, Indirect, Map, MotionSource, PixelFormat, Profile, Rays, ToneMap};

/// Each value with its name and its help.
pub(crate) type Choices<T> = &'static [(T, &'static str, &'static str)];

pub(super) const INDIRECT: Choices<Indirect> = &[
    (Indirect::Cache, "cache", "Lightcuts at the records of an irradiance cache"),
    (Indirect::Pixel, "pixel", "One lightcut per pixel: exact, and slow"),
    (Indirect::Off, "off", "Direct light only"),
];
pub(super) const RAYS: Choices<Rays> = &[
    (Rays::Auto, "auto", "Ray queries on a real GPU that has them, and otherwise software"),
    (Rays::Hardware, "hardware", "The adapter's ray queries"),
    (Rays::Software, "software", "Lightwire's own kernels, on any adapter"),
];
pub(crate) const TONE_MAP: Choices<ToneMap> = &[
    (ToneMap::Neutral, "neutral", "Exposure, a soft shoulder that keeps hues, and the sRGB curve"),
    (
        ToneMap::PbrNeutral,
        "pbr-neutral",
        "Khronos PBR Neutral, which keeps base colours true under even white light",
    ),
    (ToneMap::Clip, "clip", "Exposure, a clamp, and the sRGB curve"),
];
pub(super) const MAP: Choices<Map> = &[
    (Map::Thresholds, "thresholds", "Each pixel's threshold, as a share of its luminance"),
    (Map::Cut, "cut", "The clusters in each pixel's lightcut"),
    (Map::Motion, "motion", "The motion vectors; disoccluded pixels are white"),
    (Map::Error, "error", "Each pixel's lighting error, in thresholds; very slow"),
    (Map::Qp, "qp", "The quantiser of each macroblock in the frame before"),
    (Map::Reuse, "reuse", "Which blocks were skipped, thinned or fully shaded"),
];
pub(crate) const ENCODER: Choices<Backend> = &[
    (Backend::Auto, "auto", "A hardware encoder if one opens, and otherwise WGSL"),
    (Backend::Wgsl, "wgsl", "Lightwire's own kernels, on any adapter"),
    (Backend::Nvenc, "nvenc", "NVIDIA's hardware encoder"),
];
pub(crate) const PROFILE: Choices<Profile> = &[
    (Profile::High, "high", "CABAC and the 8x8 transform"),
    (Profile::Baseline, "baseline", "Constrained Baseline, which every decoder plays"),
];
pub(super) const COLOUR: Choices<Colour> = &[
    (Colour::UNSPECIFIED, "unspecified", "Players guess from the size"),
    (Colour::SRGB, "srgb", "BT.709 with the sRGB curve, as `render` writes"),
    (Colour::BT709, "bt709", "High-definition television"),
    (Colour::BT601, "bt601", "Standard definition, and what ffmpeg makes of RGB by default"),
];
pub(super) const RAW: Choices<PixelFormat> = &[
    (PixelFormat::Rgb24, "rgb24", "Red, green and blue as sRGB codes"),
    (PixelFormat::Rgba, "rgba", "The same with a fourth byte, which is ignored"),
    (
        PixelFormat::Nv12,
        "nv12",
        "Luma, and then Cb and Cr in turns at half the size, in limited range",
    ),
];
pub(super) const MOTION: Choices<MotionSource> = &[
    (MotionSource::Renderer, "renderer", "The renderer's exact motion"),
    (MotionSource::Search, "search", "A block search that ignores the renderer, for comparison"),
];
pub(super) const ENHANCEMENT: Choices<Form> = &[
    (Form::Difference, "difference", "Half of the full picture less the base layer"),
    (Form::Ratio, "ratio", "The full picture over the base layer"),
];

pub(super) fn one_of<T: Copy + Send + Sync>(
    choices: Choices<T>,
) -> impl TypedValueParser<Value = T> {
    let names = choices.iter().map(|&(_, name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).try_map(move |given| {
        choices
            .iter()
            .find(|(_, name, _)| *name == given)
            .map(|choice| choice.0)
            .ok_or("no such value")
    })
}
