//! The scratch file that turns whole images into tiles of all images.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::CHANNELS;
use crate::btf::dataset::BtfLayout;
use crate::btf::{BtfError, random};

const QUICK_SAMPLES: usize = 512;
const TILE_BYTES: usize = 12 << 20;
/// One slot of one image: a packed word per channel.
const SLOT_BYTES: usize = 4 * CHANNELS;

/// Which texels are scored, and how they are cut into tiles.
pub(super) struct Tiling {
    /// The scored texels, in order. An index into this is a slot.
    pub slots: Vec<[u32; 2]>,
    /// Per image, scored or not.
    pub texels: usize,
    pub images: usize,
    /// A power of two, at least four.
    pub tile_slots: usize,
}

impl Tiling {
    pub fn new(layout: &BtfLayout, quick: bool) -> Self {
        let mut texels: Vec<u32> = (0..layout.texels() as u32).collect();
        if quick {
            texels.sort_by_cached_key(|&texel| random::bits(texel.into()));
            texels.truncate(QUICK_SAMPLES);
            texels.sort();
        }
        let fitting = (TILE_BYTES / (layout.images() * SLOT_BYTES)).clamp(4, 1 << 16);
        let width = layout.size[0];
        Self {
            tile_slots: (1 << fitting.ilog2()).min(texels.len().next_power_of_two()).max(4),
            slots: texels.into_iter().map(|texel| [texel % width, texel / width]).collect(),
            texels: layout.texels(),
            images: layout.images(),
        }
    }

    /// Each texel's slot, or `u32::MAX` if it is not scored.
    pub fn slot_map(&self, width: u32) -> Vec<u32> {
        let mut map = vec![u32::MAX; self.texels];
        (0..).zip(&self.slots).for_each(|(slot, [x, y])| map[(y * width + x) as usize] = slot);
        map
    }

    pub fn tiles(&self) -> usize {
        self.slots.len().div_ceil(self.tile_slots)
    }

    /// What one image takes in one tile.
    fn piece_bytes(&self) -> usize {
        self.tile_slots * SLOT_BYTES
    }

    /// What one image takes in all tiles.
    pub fn image_bytes(&self) -> usize {
        self.tiles() * self.piece_bytes()
    }

    pub fn tile_bytes(&self) -> usize {
        self.images * self.piece_bytes()
    }
}

/// Batches of images, one after another. Within a batch, each tile is contiguous.
pub(super) struct Spool<'a> {
    tiling: &'a Tiling,
    /// It has no name, so it vanishes however the process ends.
    file: File,
    folder: PathBuf,
    batches: Vec<Range<usize>>,
}

fn failure(tiling: &Tiling, folder: PathBuf, source: io::Error) -> BtfError {
    let megabytes = (tiling.images as u64 * tiling.image_bytes() as u64).div_ceil(1_000_000);
    BtfError::Scratch { folder, megabytes, source }
}

impl<'a> Spool<'a> {
    pub fn create(tiling: &'a Tiling, folder: PathBuf) -> Result<Self, BtfError> {
        match tempfile::tempfile_in(&folder) {
            Ok(file) => Ok(Self { tiling, file, folder, batches: Vec::new() }),
            Err(source) => Err(failure(tiling, folder, source)),
        }
    }

    fn seek(&mut self, image: usize, further: usize) -> io::Result<u64> {
        let position = image as u64 * self.tiling.image_bytes() as u64 + further as u64;
        self.file.seek(SeekFrom::Start(position))
    }

    /// Stores the batch at the start of `bytes`. A batch that begins with image 0 starts afresh.
    pub fn write(&mut self, images: Range<usize>, bytes: &[u8]) -> Result<(), BtfError> {
        self.batches.retain(|batch| batch.end <= images.start);
        self.batches.push(images.clone());
        let bytes = &bytes[..images.len() * self.tiling.image_bytes()];
        let outcome = self.seek(images.start, 0).and_then(|_| self.file.write_all(bytes));
        outcome.map_err(|source| failure(self.tiling, self.folder.clone(), source))
    }

    /// Fills the start of `bytes` with one tile of every image.
    pub fn read(&mut self, tile: usize, bytes: &mut [u8]) -> Result<(), BtfError> {
        let piece = self.tiling.piece_bytes();
        let outcome = self.batches.clone().into_iter().try_for_each(|images| {
            self.seek(images.start, tile * images.len() * piece)?;
            self.file.read_exact(&mut bytes[images.start * piece..images.end * piece])
        });
        outcome.map_err(|source| failure(self.tiling, self.folder.clone(), source))
    }
}
