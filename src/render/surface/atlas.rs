//! Cuts all images and their mip levels into the tiles of one texture, which the device filters; see
//! `wgsl/render/surface/textures.wgsl`. No level is ever left out: past a size, tiles are compressed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use block_compression::{BC7Settings, CompressionVariant, encode::compress_rgba8};
use rayon::prelude::*;

use super::mip_levels::{CodedImage, Coding, level_sizes, pyramid};
use crate::gpu::{Format, Gpu, GpuError, Scope, Texture, wgsl};
use crate::scene::Image;

const TILE_TEXELS: u32 = wgsl::TILE_TEXELS as u32;
const TILE_STRIDE: u32 = wgsl::TILE_STRIDE as u32;
/// A layer has this many tiles each way.
const ROW_TILES: u32 = 128;
const WIDTH: u32 = ROW_TILES * TILE_TEXELS;

/// An atlas of more tiles than these, which are 1 GiB, takes a quarter of that as BC7.
const MOST_PLAIN_TILES: u32 = 1 << 18;

/// Images are cut in batches of about this many tiles, which bounds the host's memory.
const BATCH_TILES: u32 = 1 << 15;

/// An image's run in `mip_levels`.
#[derive(Clone, Copy, Debug)]
pub(in crate::render) struct MipChain {
    pub first_level: u32,
    pub levels: u32,
    pub size: [u32; 2],
}

fn tiles_of(size: [u32; 2]) -> [u32; 2] {
    size.map(|side| side.div_ceil(TILE_STRIDE))
}

/// One of a level's tiles, into its place in a row of them.
fn cut_tile(level: &Image, tile: u32, row: &mut [[u8; 4]], column: u32) {
    let ([width, height], [across, _]) = (level.size, tiles_of(level.size));
    let [left, top] = [tile % across, tile / across].map(|cell| cell * TILE_STRIDE);
    for (y, line) in (top..).zip(row.chunks_exact_mut(WIDTH as usize)) {
        let source = &level.texels[(y % height * width) as usize..][..width as usize];
        let line = &mut line[(column * TILE_TEXELS) as usize..][..TILE_TEXELS as usize];
        match source[left as usize..].get(..line.len()) {
            Some(whole) => line.copy_from_slice(whole),
            None => (left..).zip(line).for_each(|(x, texel)| *texel = source[(x % width) as usize]),
        }
    }
}

/// Fills whole rows of tiles with the levels of some images, from the row `first` on.
fn write_tiles(gpu: &Gpu, texture: &Texture, first: u32, images: &[CodedImage]) {
    let pyramids: Vec<_> = images.par_iter().map(pyramid).collect();
    let tiles = pyramids.iter().flatten().flat_map(|level| {
        (0..tiles_of(level.size).into_iter().product()).map(move |tile| (&**level, tile))
    });
    let tiles: Vec<(&Image, u32)> = tiles.collect();
    let row_of = |tiles: &[(&Image, u32)]| {
        let mut row = vec![[0; 4]; (WIDTH * TILE_TEXELS) as usize];
        (0..)
            .zip(tiles)
            .for_each(|(column, &(level, tile))| cut_tile(level, tile, &mut row, column));
        let bytes = row.into_flattened();
        if !texture.format().is_compressed() {
            return bytes;
        }
        let (mut blocks, variant) =
            (vec![0; bytes.len() / 4], CompressionVariant::BC7(BC7Settings::alpha_ultrafast()));
        compress_rgba8(variant, &bytes, &mut blocks, WIDTH, TILE_TEXELS, 4 * WIDTH);
        blocks
    };
    let mut next = first;
    for rows in tiles.chunks((ROW_TILES * ROW_TILES / 4) as usize) {
        for bytes in rows.par_chunks(ROW_TILES as usize).map(row_of).collect::<Vec<_>>() {
            gpu.write_rows(texture, [next / ROW_TILES, next % ROW_TILES * TILE_TEXELS], &bytes);
            next += 1;
        }
    }
}

/// Images are told apart by their addresses, since their numbers change as models come and go.
fn key_of((image, coding): &CodedImage) -> (usize, Coding) {
    (Arc::as_ptr(image).addr(), *coding)
}

/// What an atlas holds, and where.
#[derive(Clone, Default)]
struct Contents {
    /// Of tiles.
    rows: u32,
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

    /// Finds places for `images`. Returns them in batches, each with the row that it begins.
    fn extend<'a>(&mut self, mut images: &'a [CodedImage]) -> Vec<(u32, &'a [CodedImage])> {
        let mut batches = Vec::new();
        while !images.is_empty() {
            let (mut tiles, mut count) = (0, 0);
            while let Some(image) = images.get(count).filter(|_| tiles < BATCH_TILES) {
                let (first_level, size) = (self.levels.len() as u32, image.0.size);
                for size @ [width, height] in level_sizes(size) {
                    let [across, down] = tiles_of(size);
                    self.levels.push([self.rows * ROW_TILES + tiles, width, height, across]);
                    tiles += across * down;
                }
                let chain =
                    MipChain { first_level, levels: self.levels.len() as u32 - first_level, size };
                self.chains.insert(key_of(image), (Arc::clone(&image.0), chain));
                count += 1;
            }
            batches.push((self.rows, &images[..count]));
            (self.rows, images) = (self.rows + tiles.div_ceil(ROW_TILES), &images[count..]);
        }
        batches
    }

    fn texture(&self, gpu: &Gpu, format: Format) -> Result<Texture, GpuError> {
        // Like a table's, the height is never a power of two.
        let height = self.rows.min(ROW_TILES) * TILE_TEXELS + 4;
        gpu.texture_array("the textures", [WIDTH, height, self.rows.div_ceil(ROW_TILES)], format)
    }
}

#[derive(Clone)]
pub(in crate::render) struct Atlas {
    texture: Texture,
    /// What it was first made with, which stays at its start.
    first: Arc<Contents>,
    all: Arc<Contents>,
}

impl Atlas {
    /// Adds `texture_atlas`, its sampler and `mip_levels` to `scope`.
    pub fn new(images: &[CodedImage], scope: &mut Scope) -> Result<Self, GpuError> {
        Self::with_plain_tiles(images, MOST_PLAIN_TILES, scope)
    }

    pub fn with_plain_tiles(
        images: &[CodedImage],
        most: u32,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (gpu, mut contents) = (scope.gpu(), Contents::default());
        let images = contents.missing(images);
        let batches = contents.extend(&images);
        let is_compressed = contents.rows * ROW_TILES > most && gpu.has_block_compression();
        let texture = contents
            .texture(&gpu, if is_compressed { Format::Bc7RgbaUnorm } else { Format::Rgba8Unorm })?;
        scope.add("atlas_sampler", gpu.sampler(wgpu::AddressMode::ClampToEdge));
        let all = Arc::new(contents);
        Self { texture, first: Arc::clone(&all), all }.filled(&batches, scope)
    }

    /// One that holds what it was first made with and `images`, unless that is what this one holds.
    pub fn revised(
        &self,
        images: &[CodedImage],
        scope: &mut Scope,
    ) -> Result<Option<Self>, GpuError> {
        let (gpu, later) = (scope.gpu(), self.first.missing(images));
        let held = self.all.chains.len() - self.first.chains.len();
        if held == later.len() && self.all.missing(&later).is_empty() {
            return Ok(None);
        }
        let mut contents = Contents::clone(&self.first);
        let batches = contents.extend(&later);
        let texture = contents.texture(&gpu, self.texture.format())?;
        let mut commands = gpu.commands()?;
        for (layer, first) in (0..).zip((0..self.first.rows).step_by(ROW_TILES as usize)) {
            let rows = (self.first.rows - first).min(ROW_TILES);
            commands.copy_rows(&self.texture, &texture, layer, rows * TILE_TEXELS);
        }
        // The writes that follow would otherwise overtake the copies.
        commands.flush();
        Self { texture, first: Arc::clone(&self.first), all: Arc::new(contents) }
            .filled(&batches, scope)
            .map(Some)
    }

    fn filled(self, batches: &[(u32, &[CodedImage])], scope: &mut Scope) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        for (number, &(row, images)) in batches.iter().enumerate() {
            if number > 0 {
                gpu.finish_writes()?;
            }
            write_tiles(&gpu, &self.texture, row, images);
        }
        scope.add("texture_atlas", self.texture.clone());
        scope
            .add("mip_levels", gpu.table_with("mip levels", &self.all.levels, Format::Rgba32Uint)?);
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
