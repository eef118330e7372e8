//! From decisions to syntax elements: all that is coded relative to other macroblocks, and all
//! that the two entropy coders ask about a neighbour.

use super::macroblock::{
    CODING_ORDER, FIRST_CHROMA_TILE, Levels, Macroblock, MacroblockType, Motion, TILES, Vector,
};
use super::vector_prediction::Predictor;
use crate::gpu::wgsl;

const MODE_DC: u8 = wgsl::MODE_DC as u8;

/// One macroblock. The default is a skipped one.
#[derive(Clone, Default)]
pub(super) struct Syntax {
    pub kind: MacroblockType,
    pub uses_8x8_transform: bool,
    /// Of each quadrant's partition.
    pub references: [u8; 4],
    pub vector_differences: [Vector; 4],
    /// Per tile: nothing for the predicted mode, or else the mode's number among the other eight.
    pub mode_codes: [Option<u8>; 16],
    pub mode_16x16: u8,
    pub chroma_mode: u8,
    /// One bit per quadrant with levels.
    pub luma_pattern: u8,
    /// 0 without levels, 1 with DC only, 2 with AC.
    pub chroma_pattern: u8,
    pub qp_delta: i32,
    pub coded_tiles: u32,
    /// Each tile's levels, but for a DC that is coded apart. With the 8x8 transform, only
    /// whether there are any.
    pub counts: [u8; TILES],
    /// Whether luma, Cb and Cr have levels in a block of DCs.
    pub has_dc: [bool; 3],
}

impl Syntax {
    pub fn has_residual(&self) -> bool {
        let has_levels = self.luma_pattern != 0 || self.chroma_pattern != 0;
        self.kind == MacroblockType::Intra16x16 || (has_levels && self.kind != MacroblockType::Pcm)
    }

    fn count_levels(&mut self, levels: &Levels) {
        for tile in (0..TILES).filter(|tile| self.coded_tiles >> tile & 1 == 1) {
            let plane = tile.checked_sub(FIRST_CHROMA_TILE).map_or(0, |chroma| 1 + chroma / 4);
            let has_own_dc =
                levels[tile][0] != 0 && (plane > 0 || self.kind == MacroblockType::Intra16x16);
            let count = levels[tile].iter().filter(|&&level| level != 0).count() as u8;
            self.has_dc[plane] |= has_own_dc;
            self.counts[tile] = count - u8::from(has_own_dc);
        }
        for (quadrant, tiles) in CODING_ORDER.chunks(4).enumerate() {
            if tiles.iter().any(|&tile| self.counts[tile] > 0) {
                self.luma_pattern |=
                    if self.kind == MacroblockType::Intra16x16 { 15 } else { 1 << quadrant };
                if self.uses_8x8_transform {
                    tiles.iter().for_each(|&tile| self.counts[tile] = 1);
                }
            }
        }
        let has_chroma_ac = self.counts[FIRST_CHROMA_TILE..].iter().any(|&count| count > 0);
        self.chroma_pattern =
            if has_chroma_ac { 2 } else { (self.has_dc[1] || self.has_dc[2]).into() };
    }

    /// To its neighbours a raw macroblock looks full of levels.
    fn fill_with_levels(&mut self) {
        (self.luma_pattern, self.chroma_pattern, self.chroma_mode) = (15, 2, 0);
        (self.counts, self.has_dc) = ([16; TILES], [true; 3]);
    }

    fn code_motion(&mut self, predictor: &Predictor, macroblock: &Macroblock) {
        let motion = [0, 1, 2, 3].map(|quadrant| macroblock.motion(quadrant));
        if self.coded_tiles == 0 && motion == [predictor.skip_motion(); 4] {
            self.kind = MacroblockType::Skip;
        }
        for quadrants in self.kind.partitions() {
            let Motion { vector, reference } = motion[quadrants[0]];
            let predicted = predictor.predict(self.kind, quadrants[0], reference);
            for &quadrant in *quadrants {
                self.references[quadrant] = reference;
                self.vector_differences[quadrant] =
                    [0, 1].map(|axis| vector[axis] - predicted[axis]);
            }
        }
    }
}

/// The modes of a macroblock's tiles, coded against those to the left and above (8.3.1.1).
fn mode_codes(around: &Around<Macroblock>) -> [Option<u8>; 16] {
    std::array::from_fn(|tile| {
        let mode_of = |macroblock: &Macroblock, tile| match macroblock.kind().is_directional() {
            true => macroblock.mode(tile),
            false => MODE_DC,
        };
        let predicted = match around.beside(tile, 4, mode_of) {
            [Some(left), Some(above)] => left.min(above),
            _ => MODE_DC,
        };
        let mode = around.own.mode(tile);
        (mode != predicted).then(|| mode - u8::from(mode > predicted))
    })
}

/// For the macroblock at `place`. `last_qp` is the latest that its slice has sent.
pub(super) fn derive(place: &Predictor, levels: &Levels, last_qp: &mut i32) -> Syntax {
    let macroblock = &place.macroblocks[place.index];
    let mut syntax = Syntax {
        kind: macroblock.kind(),
        uses_8x8_transform: macroblock.uses_8x8_transform(),
        coded_tiles: macroblock.coded_tiles(),
        ..Default::default()
    };
    if syntax.kind.is_intra() {
        syntax.chroma_mode = macroblock.chroma_mode();
        syntax.mode_16x16 = macroblock.mode(0);
    } else {
        syntax.code_motion(place, macroblock);
    }
    if syntax.kind.is_directional() {
        syntax.mode_codes = mode_codes(&Around::new(place.macroblocks, place.columns, place.index));
    }
    if syntax.kind == MacroblockType::Pcm {
        syntax.fill_with_levels();
    } else if syntax.coded_tiles != 0 {
        syntax.count_levels(levels);
    }
    if syntax.has_residual() {
        // QPs wrap, so that every change fits in -26..=25.
        syntax.qp_delta = (macroblock.qp() - *last_qp + 26).rem_euclid(52) - 26;
        *last_qp = macroblock.qp();
    }
    syntax
}

/// A macroblock, and those to its left and above it.
pub(super) struct Around<'a, T> {
    pub own: &'a T,
    pub neighbours: [Option<&'a T>; 2],
}

impl<'a, T> Around<'a, T> {
    pub fn new(slice: &'a [T], columns: usize, index: usize) -> Self {
        let left = (!index.is_multiple_of(columns)).then(|| &slice[index - 1]);
        let above = index.checked_sub(columns).map(|above| &slice[above]);
        Self { own: &slice[index], neighbours: [left, above] }
    }

    /// Reads the parts left of and above `part`, in macroblocks of `side` by `side` parts.
    pub fn beside<V>(
        &self,
        part: usize,
        side: usize,
        read: impl Fn(&T, usize) -> V,
    ) -> [Option<V>; 2] {
        let left = match part % side {
            0 => self.neighbours[0].map(|left| read(left, part + side - 1)),
            _ => Some(read(self.own, part - 1)),
        };
        let above = match part.checked_sub(side) {
            None => self.neighbours[1].map(|above| read(above, part + side * (side - 1))),
            Some(inside) => Some(read(self.own, inside)),
        };
        [left, above]
    }
}

impl Around<'_, Syntax> {
    /// The counts of the tiles left of and above `tile`, in its plane.
    pub fn counts_beside(&self, tile: usize) -> [Option<u8>; 2] {
        let (first, side) = if tile < FIRST_CHROMA_TILE { (0, 4) } else { (tile & !3, 2) };
        self.beside(tile - first, side, |syntax, part| syntax.counts[first + part])
    }
}
