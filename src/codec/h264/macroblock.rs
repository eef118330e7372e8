//! What the kernels hand over, as `wgsl/h264/macroblock.wgsl` and `coded.wgsl` describe it.

use bytemuck::{Pod, Zeroable};

/// In quarter pixels.
pub(super) type Vector = [i16; 2];
/// The levels of one 4x4 block in raster order.
pub(super) type Tile = [i16; 16];
/// Sixteen tiles of luma in raster order, four of Cb and four of Cr.
pub(in crate::codec) type Levels = [Tile; TILES];

pub(super) const TILES: usize = 24;
pub(super) const FIRST_CHROMA_TILE: usize = 16;
/// The luma tiles in the order in which the stream has them.
pub(super) const CODING_ORDER: [usize; 16] = [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15];

/// How a macroblock is predicted. The inter kinds have their numbers of Table 7-13.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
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

impl Kind {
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
    pub(super) vectors: [Vector; 4],
    modes: u64,
    kind: u32,
    pub(super) qp: i32,
    luma_coded: u32,
    chroma_coded: u32,
    pub(super) uses_8x8_transform: u32,
    pub(super) chroma_mode: u32,
    _for_kernels: [u32; 4],
}

impl Macroblock {
    pub(super) fn kind(&self) -> Kind {
        use Kind::*;
        let kinds =
            [Inter16x16, Inter16x8, Inter8x16, Inter8x8, Intra4x4, Intra8x8, Intra16x16, Pcm];
        kinds[self.kind as usize % kinds.len()]
    }

    pub(super) fn mode(&self, tile: usize) -> u8 {
        (self.modes >> (4 * tile)) as u8 & 15
    }

    /// One bit for each tile that the kernels wrote. The others hold stale levels.
    pub(super) fn coded_tiles(&self) -> u32 {
        self.luma_coded | self.chroma_coded << FIRST_CHROMA_TILE
    }

    pub fn moves(&self) -> bool {
        !self.kind().is_intra() && self.vectors != [[0; 2]; 4]
    }
}
