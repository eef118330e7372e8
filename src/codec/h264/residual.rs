//! A macroblock's levels as the stream orders them: block by block, each in zigzag (7.3.5.3).

use super::macroblock::{CODING_ORDER, FIRST_CHROMA_TILE, Levels, MacroblockType, TILES, Tile};
use super::syntax::Syntax;

/// The kinds of block, numbered as in Table 9-42.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Category {
    LumaDc,
    LumaAc,
    Luma4x4,
    ChromaDc,
    ChromaAc,
    Luma8x8,
}

/// One block of levels.
pub(super) struct Block<'a> {
    pub category: Category,
    /// The first tile that it covers.
    pub tile: usize,
    pub levels: &'a [i16],
}

/// The `[x, y]` of each position of the scan of a square of `N` coefficients.
const fn zigzag<const N: usize>() -> [[usize; 2]; N] {
    let side = N.isqrt();
    let mut scan = [[0; 2]; N];
    let (mut position, mut cell) = (0, 0);
    while position < N {
        let (diagonal, along) = (cell / side, cell % side);
        if along <= diagonal && diagonal - along < side {
            let across = diagonal - along;
            scan[position] = if diagonal % 2 == 0 { [along, across] } else { [across, along] };
            position += 1;
        }
        cell += 1;
    }
    scan
}

const ZIGZAG_4: [[usize; 2]; 16] = zigzag();
const ZIGZAG_8: [[usize; 2]; 64] = zigzag();

fn scan(tile: &Tile) -> Tile {
    ZIGZAG_4.map(|[x, y]| tile[y * 4 + x])
}

/// The tile's levels, or zeros if the kernels did not write it.
fn tile_of<'a>(syntax: &Syntax, levels: &'a Levels, tile: usize) -> &'a Tile {
    if syntax.coded_tiles >> tile & 1 == 1 { &levels[tile] } else { &[0; 16] }
}

/// Calls `write` with each block that the macroblock's patterns call for.
pub(super) fn for_each_block(syntax: &Syntax, levels: &Levels, mut write: impl FnMut(Block)) {
    let read = |tile| tile_of(syntax, levels, tile);
    let mut block = |category, tile, levels: &[i16]| write(Block { category, tile, levels });
    if syntax.kind == MacroblockType::Intra16x16 {
        block(Category::LumaDc, 0, &scan(&std::array::from_fn(|tile| read(tile)[0])));
    }
    for (quadrant, tiles) in CODING_ORDER.chunks(4).enumerate() {
        if syntax.luma_pattern >> quadrant & 1 == 0 {
            continue;
        }
        if syntax.uses_8x8_transform {
            let parts: [&Tile; 4] = std::array::from_fn(|part| read(tiles[part]));
            let scanned = ZIGZAG_8.map(|[x, y]| parts[y / 4 * 2 + x / 4][y % 4 * 4 + x % 4]);
            block(Category::Luma8x8, tiles[0], &scanned);
            continue;
        }
        for &tile in tiles {
            match syntax.kind {
                MacroblockType::Intra16x16 => block(Category::LumaAc, tile, &scan(read(tile))[1..]),
                _ => block(Category::Luma4x4, tile, &scan(read(tile))),
            }
        }
    }
    if syntax.chroma_pattern > 0 {
        for first in [FIRST_CHROMA_TILE, FIRST_CHROMA_TILE + 4] {
            block(Category::ChromaDc, first, &[0, 1, 2, 3].map(|part| read(first + part)[0]));
        }
    }
    if syntax.chroma_pattern == 2 {
        for tile in FIRST_CHROMA_TILE..TILES {
            block(Category::ChromaAc, tile, &scan(read(tile))[1..]);
        }
    }
}

/// The samples of a raw macroblock, plane by plane in raster order.
pub(super) fn raw_samples(syntax: &Syntax, levels: &Levels) -> Vec<u8> {
    let mut samples = Vec::with_capacity(TILES * 16);
    for (first, side) in [(0, 4), (FIRST_CHROMA_TILE, 2), (FIRST_CHROMA_TILE + 4, 2)] {
        for y in 0..side * 4 {
            for column in 0..side {
                let tile = tile_of(syntax, levels, first + y / 4 * side + column);
                samples.extend(tile[y % 4 * 4..][..4].iter().map(|&sample| sample as u8));
            }
        }
    }
    samples
}
