//! Lays all images and their mip levels end to end in one table; see `wgsl/render/textures.wgsl`.

use std::borrow::Cow;
use std::sync::LazyLock;

use rayon::prelude::*;

use crate::gpu::{Format, GpuError, Scope};
use crate::scene::{Image, linear_from_srgb};

/// Four texels of a row, of which the last is also the first of the next run.
type Run = [[u8; 4]; 4];
const RUN_STRIDE: usize = 3;
/// 720 MB. Scenes with more lose the finest levels of their largest images.
const MAX_RUNS: usize = 45_000_000;

/// What an image's bytes mean, which decides how they are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Coding {
    Srgb,
    Linear,
    /// sRGB, with an alpha that cuts the surface out below this code. Mip levels hold the share that
    /// is left, so that a thin fence fades with distance and does not vanish.
    Mask(u8),
}

/// An image's run in `mip_levels`.
#[derive(Clone, Copy, Debug)]
pub(super) struct MipChain {
    pub first_level: u32,
    pub levels: u32,
    pub size: [u32; 2],
}

pub(super) static LINEAR_FROM_SRGB: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|code| linear_from_srgb(code as f32 / 255.0)));

/// The nearest sRGB code, indexed by linear light in 4,095ths.
static SRGB_FROM_LINEAR: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let midpoints: Vec<f32> =
        LINEAR_FROM_SRGB.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    (0..4096)
        .map(|step| midpoints.partition_point(|&light| light < step as f32 / 4095.0) as u8)
        .collect()
});

fn halved(image: &Image, coding: Coding) -> Image {
    let [width, height] = image.size.map(|side| side as usize);
    let size = image.size.map(|side| side.div_ceil(2));
    let (decode, encode) = (&*LINEAR_FROM_SRGB, &SRGB_FROM_LINEAR[..]);
    // Rounding the size up and stretching to fit keeps an odd image's last row and column.
    let pair = |at: u32, new: u32, old: usize| {
        let first = at as usize * old / new as usize;
        [first, (first + 1).min(old - 1)]
    };
    Image::from_fn(size, |x, y| {
        let ([left, right], [top, bottom]) = (pair(x, size[0], width), pair(y, size[1], height));
        let four = [(left, top), (right, top), (left, bottom), (right, bottom)]
            .map(|(x, y)| image.texels[y * width + x]);
        std::array::from_fn(|channel| {
            let codes = four.map(|texel| usize::from(texel[channel]));
            if let (Coding::Mask(cutoff), 3) = (coding, channel) {
                ((255 * codes.iter().filter(|&&code| code >= cutoff.into()).count() + 2) / 4) as u8
            } else if coding != Coding::Linear && channel < 3 {
                encode[(codes.map(|code| decode[code]).iter().sum::<f32>() * (4095.0 / 4.0) + 0.5)
                    as usize]
            } else {
                ((codes.iter().sum::<usize>() + 2) / 4) as u8
            }
        })
    })
}

fn runs_per_row(width: u32) -> usize {
    (width as usize).div_ceil(RUN_STRIDE)
}

fn runs(image: &Image) -> impl Iterator<Item = Run> {
    image.texels.chunks_exact(image.size[0] as usize).flat_map(|row| {
        (0..row.len()).step_by(RUN_STRIDE).map(|first| {
            let wrapping = || std::array::from_fn(|index| row[(first + index) % row.len()]);
            row[first..].first_chunk().copied().unwrap_or_else(wrapping)
        })
    })
}

/// The longest side at which all images fit in `capacity` runs, mip levels included.
fn side_limit(images: &[(&Image, Coding)], capacity: usize) -> u32 {
    let needed = |limit: u32| -> usize {
        let sizes = images.iter().flat_map(|(image, _)| {
            std::iter::successors(Some(image.size), |size| {
                (*size != [1, 1]).then(|| size.map(|side| side.div_ceil(2)))
            })
        });
        sizes
            .filter(|[width, height]| width.max(height) <= &limit)
            .map(|[width, height]| runs_per_row(width) * height as usize)
            .sum()
    };
    (0..=16).rev().map(|bits| 1 << bits).find(|&limit| needed(limit) <= capacity).unwrap_or(1)
}

/// Adds `texel_heap` and `mip_levels` to `scope`, and returns where each image lies.
pub(super) fn upload(
    images: &[(&Image, Coding)],
    scope: &mut Scope,
) -> Result<Vec<MipChain>, GpuError> {
    let gpu = scope.gpu();
    let limit = side_limit(images, MAX_RUNS.min(gpu.table_capacity()));
    let pyramids: Vec<Vec<Cow<Image>>> = images
        .par_iter()
        .map(|&(image, coding)| {
            let next = |level: &Cow<Image>| {
                let holds_coverage = matches!(coding, Coding::Mask(_)) && level.size != image.size;
                let coding = if holds_coverage { Coding::Srgb } else { coding };
                (level.size != [1, 1]).then(|| Cow::Owned(halved(level, coding)))
            };
            let levels = std::iter::successors(Some(Cow::Borrowed(image)), next);
            levels.filter(|level| level.size.iter().all(|&side| side <= limit)).collect()
        })
        .collect();

    let run_count = |level: &Cow<Image>| runs_per_row(level.size[0]) * level.size[1] as usize;
    let mut heap = Vec::with_capacity(pyramids.iter().flatten().map(run_count).sum());
    let mut levels = Vec::new();
    let mut chains = Vec::new();
    for pyramid in pyramids {
        chains.push(MipChain {
            first_level: levels.len() as u32,
            levels: pyramid.len() as u32,
            size: pyramid[0].size,
        });
        for level in pyramid {
            let [width, height] = level.size;
            levels.push([heap.len() as u32, width, height, runs_per_row(width) as u32]);
            runs(&level).for_each(|run| heap.push(run));
        }
    }
    scope.add("texel_heap", gpu.table_with("the textures", &heap, Format::Rgba32Uint)?);
    scope.add("mip_levels", gpu.table_with("mip levels", &levels, Format::Rgba32Uint)?);
    Ok(chains)
}
