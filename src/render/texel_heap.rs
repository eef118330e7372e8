//! Lays all images and their mip levels end to end in one table; see `wgsl/render/textures.wgsl`.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};

use rayon::prelude::*;

use crate::gpu::{Format, GpuError, Scope, Texture};
use crate::scene::{Image, linear_from_srgb};

/// Four texels of a row, of which the last is also the first of the next run.
type TexelRun = [[u8; 4]; 4];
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

pub(super) type CodedImage = (Arc<Image>, Coding);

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

fn runs(image: &Image) -> impl Iterator<Item = TexelRun> {
    image.texels.chunks_exact(image.size[0] as usize).flat_map(|row| {
        (0..row.len()).step_by(RUN_STRIDE).map(|first| {
            let wrapping = || std::array::from_fn(|index| row[(first + index) % row.len()]);
            row[first..].first_chunk().copied().unwrap_or_else(wrapping)
        })
    })
}

/// The longest side at which all images fit in `capacity` runs, mip levels included.
fn side_limit(images: &[CodedImage], capacity: usize) -> u32 {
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

/// The levels of an image whose sides are within `limit`.
fn pyramid((image, coding): &CodedImage, limit: u32) -> Vec<Cow<'_, Image>> {
    let next = |level: &Cow<Image>| {
        let holds_coverage = matches!(coding, Coding::Mask(_)) && level.size != image.size;
        let coding = if holds_coverage { Coding::Srgb } else { *coding };
        (level.size != [1, 1]).then(|| Cow::Owned(halved(level, coding)))
    };
    let levels = std::iter::successors(Some(Cow::Borrowed(&**image)), next);
    levels.filter(|level| level.size.iter().all(|&side| side <= limit)).collect()
}

/// Images are told apart by their addresses, since their numbers change as models come and go.
fn key_of((image, coding): &CodedImage) -> (usize, Coding) {
    (Arc::as_ptr(image).addr(), *coding)
}

/// What a heap holds, and where.
#[derive(Clone, Default)]
struct Contents {
    runs: usize,
    levels: Vec<[u32; 4]>,
    /// Holding each image keeps its address from being used again.
    chains: HashMap<(usize, Coding), (Arc<Image>, MipChain)>,
}

impl Contents {
    /// Those of `images` that it lacks, each once.
    fn missing(&self, images: &[CodedImage]) -> Vec<CodedImage> {
        let mut seen = HashSet::new();
        let is_new =
            |it: &&CodedImage| !self.chains.contains_key(&key_of(it)) && seen.insert(key_of(it));
        images.iter().filter(is_new).cloned().collect()
    }

    /// Takes in `images`, and returns their runs.
    fn extend(&mut self, images: &[CodedImage], capacity: usize) -> Vec<TexelRun> {
        let limit = side_limit(images, MAX_RUNS.min(capacity).saturating_sub(self.runs));
        let pyramids: Vec<_> = images.par_iter().map(|image| pyramid(image, limit)).collect();
        let run_count = |level: &Cow<Image>| runs_per_row(level.size[0]) * level.size[1] as usize;
        let mut added = Vec::with_capacity(pyramids.iter().flatten().map(run_count).sum());
        for (image, pyramid) in images.iter().zip(pyramids) {
            let (first_level, levels) = (self.levels.len() as u32, pyramid.len() as u32);
            let chain = MipChain { first_level, levels, size: pyramid[0].size };
            self.chains.insert(key_of(image), (Arc::clone(&image.0), chain));
            for level in pyramid {
                let ([width, height], first) = (level.size, self.runs + added.len());
                self.levels.push([first as u32, width, height, runs_per_row(width) as u32]);
                runs(&level).for_each(|run| added.push(run));
            }
        }
        self.runs += added.len();
        added
    }
}

#[derive(Clone)]
pub(super) struct TexelHeap {
    table: Texture,
    /// What it was first made with, which stays at its start.
    first: Arc<Contents>,
    all: Arc<Contents>,
}

impl TexelHeap {
    /// Adds `texel_heap` and `mip_levels` to `scope`.
    pub fn new(images: &[CodedImage], scope: &mut Scope) -> Result<Self, GpuError> {
        let (gpu, mut contents) = (scope.gpu(), Contents::default());
        let runs = contents.extend(&contents.missing(images), gpu.table_capacity());
        let table = gpu.table_with("the textures", &runs, Format::Rgba32Uint)?;
        let all = Arc::new(contents);
        Self { table, first: Arc::clone(&all), all }.added_to(scope)
    }

    /// One that holds `images` too. `scope` holds this one.
    pub fn revised(&self, images: &[CodedImage], scope: &mut Scope) -> Result<Self, GpuError> {
        let (gpu, later) = (scope.gpu(), self.first.missing(images));
        let held = self.all.chains.len() - self.first.chains.len();
        if held == later.len() && self.all.missing(&later).is_empty() {
            return Ok(self.clone());
        }
        let mut contents = Contents::clone(&self.first);
        let runs = contents.extend(&later, gpu.table_capacity());
        let table =
            gpu.table_from("the textures", (&self.table, self.first.runs), contents.runs)?;
        gpu.write_table_at(&table, self.first.runs, &runs);
        Self { table, first: Arc::clone(&self.first), all: Arc::new(contents) }.added_to(scope)
    }

    fn added_to(self, scope: &mut Scope) -> Result<Self, GpuError> {
        scope.add("texel_heap", self.table.clone());
        let levels = scope.gpu().table_with("mip levels", &self.all.levels, Format::Rgba32Uint)?;
        scope.add("mip_levels", levels);
        Ok(self)
    }

    /// Where an image lies. A mask that a patch has made opaque is found under its old coding.
    pub fn chain(&self, image: &CodedImage) -> Option<MipChain> {
        let otherwise = || {
            let same = self.all.chains.values().filter(|it| Arc::ptr_eq(&it.0, &image.0));
            same.min_by_key(|it| it.1.first_level)
        };
        self.all.chains.get(&key_of(image)).or_else(otherwise).map(|it| it.1)
    }
}
