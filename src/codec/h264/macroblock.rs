//! What the kernels hand over, as `kernels/codec/pack.wgsl` writes it.

use crate::gpu::wgsl;
use bytemuck::{Pod, Zeroable};

/// In quarter pixels.
pub(super) type Vector = [i16; 2];
/// What an inter block is predicted from.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Motion {
    pub vector: Vector,
    /// Zero for the previous frame.
    pub reference: u8,
}

/// The levels of one 4x4 block in raster order.
pub(super) type Tile = [i16; 16];
/// Sixteen tiles of luma in raster order, four of Cb and four of Cr.
pub(super) type Levels = [Tile; TILES];

pub(super) const TILES: usize = 24;
pub(super) const FIRST_CHROMA_TILE: usize = wgsl::FIRST_CHROMA_TILE as usize;
/// The luma tiles in the order in which the stream has them.
pub(super) const CODING_ORDER: [usize; 16] = [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15];

/// How a macroblock is predicted. The inter kinds have their numbers of Table 7-13.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum MacroblockType {
    Inter16x16,
    Inter16x8,
    Inter8x16,
    Inter8x8,
    Intra4x4,
    Intra8x8,
    Intra16x16,
    Pcm,
    /// The kernels never say this; it follows from a macroblock's vectors and lack of levels.
    #[default]
    Skip,
}

impl MacroblockType {
    pub fn is_intra(self) -> bool {
        matches!(self, Self::Intra4x4 | Self::Intra8x8 | Self::Intra16x16 | Self::Pcm)
    }

    /// Each 4x4 or 8x8 block has a mode of its own.
    pub fn is_directional(self) -> bool {
        matches!(self, Self::Intra4x4 | Self::Intra8x8)
    }

    /// The quadrants of each partition that has a vector in the stream.
    pub fn partitions(self) -> &'static [&'static [usize]] {
        match self {
            Self::Inter16x16 => &[&[0, 1, 2, 3]],
            Self::Inter16x8 => &[&[0, 1], &[2, 3]],
            Self::Inter8x16 => &[&[0, 2], &[1, 3]],
            Self::Inter8x8 => &[&[0], &[1], &[2], &[3]],
            _ => &[],
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::codec) struct Macroblock {
    /// Each quadrant's motion; or four bits of intra mode per tile, and then chroma's mode.
    prediction: [u32; 4],
    /// 24 bits for the coded tiles, three for the kind and one for the transform.
    coding: u32,
    /// Six bits of QP, and above them the place of the levels.
    qp_and_place: u32,
}

impl Macroblock {
    /// A mask byte and eight words for every tile.
    pub const MOST_LEVEL_WORDS: usize = TILES / 4 + TILES * 8;

    pub(super) fn kind(&self) -> MacroblockType {
        use MacroblockType::*;
        let kinds =
            [Inter16x16, Inter16x8, Inter8x16, Inter8x8, Intra4x4, Intra8x8, Intra16x16, Pcm];
        kinds[(self.coding >> 24) as usize % kinds.len()]
    }

    pub(super) fn uses_8x8_transform(&self) -> bool {
        self.coding >> 27 == 1
    }

    pub(super) fn qp(&self) -> i32 {
        self.qp_and_place as i32 & 63
    }

    pub(super) fn motion(&self, quadrant: usize) -> Motion {
        let word = self.prediction[quadrant];
        Motion {
            vector: [word as i16, ((word << 2) as i32 >> 18) as i16],
            reference: (word >> 30) as u8,
        }
    }

    pub(super) fn mode(&self, tile: usize) -> u8 {
        (self.prediction[tile / 8] >> (tile % 8 * 4)) as u8 & 15
    }

    pub(super) fn chroma_mode(&self) -> u8 {
        self.prediction[2] as u8
    }

    /// One bit for each tile that may have levels.
    pub(super) fn coded_tiles(&self) -> u32 {
        self.coding & 0xff_ffff
    }

    /// Fills the coded tiles of `levels` from the frame's words, and leaves the others stale.
    pub(super) fn unpack_levels(&self, words: &[u32], levels: &mut Levels) {
        let coded = self.coded_tiles();
        let own = &words[self.qp_and_place as usize >> 6..];
        let (masks, pairs) = own.split_at(coded.count_ones().div_ceil(4) as usize);
        let masks = masks.iter().flat_map(|word| word.to_le_bytes());
        let mut pairs = pairs.iter();
        for (tile, mask) in (0..TILES).filter(|tile| coded >> tile & 1 == 1).zip(masks) {
            for (index, pair) in levels[tile].as_chunks_mut().0.iter_mut().enumerate() {
                let word = if mask >> index & 1 == 1 { pairs.next() } else { None };
                *pair = word.map_or([0; 2], |&word| [word as i16, (word >> 16) as i16]);
            }
        }
    }

    pub fn is_intra(&self) -> bool {
        self.kind().is_intra()
    }

    pub fn has_levels(&self) -> bool {
        self.coded_tiles() != 0
    }

    pub fn moves(&self) -> bool {
        !self.is_intra() && (0..4).any(|quadrant| self.motion(quadrant).vector != [0; 2])
    }
}
