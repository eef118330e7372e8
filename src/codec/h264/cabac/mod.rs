//! CABAC: each syntax element as bins, and the context of each bin (9.3.2, 9.3.3).

mod engine;
mod tables;

use super::PictureHeader;
use super::bits::{BitWriter, signed_code};
use super::layer::{Context, EntropyWriter, Payload};
use super::macroblock::{FIRST_CHROMA_TILE, MacroblockType};
use super::residual::{Block, Category};
use super::syntax::Syntax;
use engine::ArithmeticEncoder;

// Each element's first context (Table 9-34).
const INTRA_KIND: usize = 3;
const SKIP: usize = 11;
const INTER_KIND: usize = 14;
const INTRA_KIND_AMONG_INTER: usize = 17;
const SUB_KIND: usize = 21;
const VECTOR: [usize; 2] = [40, 47];
const REFERENCE: usize = 54;
const QP_DELTA: usize = 60;
const CHROMA_MODE: usize = 64;
const IS_PREDICTED_MODE: usize = 68;
const OTHER_MODE: usize = 69;
const LUMA_PATTERN: usize = 73;
const CHROMA_PATTERN: usize = 77;
const IS_CODED: usize = 85;
const TRANSFORM_SIZE: usize = 399;
// For each category of block.
const SIGNIFICANT: [usize; 6] = [105, 120, 134, 149, 152, 402];
const LAST: [usize; 6] = [166, 181, 195, 210, 213, 417];
const MAGNITUDE: [usize; 6] = [227, 237, 247, 257, 266, 426];

pub(super) struct CabacWriter {
    engine: ArithmeticEncoder,
    is_key: bool,
    is_started: bool,
    /// Whether the macroblock before this one changed the QP, and whether this one has.
    changed_qp: [bool; 2],
}

/// How many of the two neighbouring macroblocks exist and meet `condition`.
fn count_neighbours(at: &Context, condition: impl Fn(&Syntax) -> bool) -> usize {
    at.neighbours.into_iter().flatten().filter(|syntax| condition(syntax)).count()
}

/// The context that counts the left neighbour once and the upper one twice.
fn weigh_neighbours([left, above]: [Option<bool>; 2], if_missing: bool) -> usize {
    usize::from(left.unwrap_or(if_missing)) + 2 * usize::from(above.unwrap_or(if_missing))
}

impl CabacWriter {
    pub fn new(mut header: BitWriter, picture: &PictureHeader) -> Self {
        header.align(true);
        let initial = tables::initial_contexts(picture.is_key());
        Self {
            engine: ArithmeticEncoder::new(header.into_bytes(), initial, picture.qp),
            is_key: picture.is_key(),
            is_started: false,
            changed_qp: [false; 2],
        }
    }

    /// `value` ones and a zero, which is left out at `limit`.
    fn unary(&mut self, value: u32, limit: u32, context_of_bin: impl Fn(usize) -> usize) {
        for bin in 0..limit.min(value + 1) {
            self.engine.put(context_of_bin(bin as usize), bin < value);
        }
    }

    fn intra_kind(&mut self, at: &Context) {
        let own = at.own;
        let [whole, luma, chroma, chroma_ac, mode_high, mode_low] = if self.is_key {
            let first = count_neighbours(at, |other| !other.kind.is_directional());
            [first, 3, 4, 5, 6, 7].map(|offset| INTRA_KIND + offset)
        } else {
            self.engine.put(INTER_KIND, true);
            [0, 1, 2, 2, 3, 3].map(|offset| INTRA_KIND_AMONG_INTER + offset)
        };
        self.engine.put(whole, !own.kind.is_directional());
        if own.kind == MacroblockType::Intra16x16 {
            self.engine.carry_on();
            self.engine.put(luma, own.luma_pattern != 0);
            self.unary(own.chroma_pattern.into(), 2, |bin| [chroma, chroma_ac][bin]);
            self.engine.put(mode_high, own.mode_16x16 & 2 != 0);
            self.engine.put(mode_low, own.mode_16x16 & 1 != 0);
        }
    }

    fn inter_kind(&mut self, kind: MacroblockType) {
        let is_halved = matches!(kind, MacroblockType::Inter16x8 | MacroblockType::Inter8x16);
        self.engine.put(INTER_KIND, false);
        self.engine.put(INTER_KIND + 1, is_halved);
        let last = matches!(kind, MacroblockType::Inter16x8 | MacroblockType::Inter8x8);
        self.engine.put(INTER_KIND + 2 + usize::from(is_halved), last);
        if kind == MacroblockType::Inter8x8 {
            (0..4).for_each(|_| self.engine.put(SUB_KIND, true));
        }
    }

    fn is_coded(&mut self, at: &Context, block: &Block, is_coded: bool) {
        let dc_of =
            |plane: usize| at.neighbours.map(|other| other.map(|other| other.has_dc[plane]));
        let beside = match block.category {
            Category::Luma8x8 => return,
            Category::LumaDc => dc_of(0),
            Category::ChromaDc => dc_of(1 + (block.tile - FIRST_CHROMA_TILE) / 4),
            _ => at.counts_beside(block.tile).map(|count| count.map(|count| count > 0)),
        };
        let offset = weigh_neighbours(beside, at.own.kind.is_intra());
        self.engine.put(IS_CODED + 4 * block.category as usize + offset, is_coded);
    }

    fn significance_map(&mut self, block: &Block, last: usize) {
        let category = block.category as usize;
        // The last position needs no flags: a block that gets there has a level in it.
        for (position, &level) in
            block.levels[..block.levels.len() - 1].iter().enumerate().take(last + 1)
        {
            let (significant, is_last) = match block.category {
                Category::Luma8x8 => {
                    (tables::SIGNIFICANT_8X8[position].into(), tables::LAST_8X8[position].into())
                }
                _ => (position, position),
            };
            self.engine.put(SIGNIFICANT[category] + significant, level != 0);
            if level != 0 {
                self.engine.put(LAST[category] + is_last, position == last);
            }
        }
    }

    fn magnitudes_and_signs(&mut self, block: &Block) {
        const UNARY_LIMIT: u32 = 14;
        let base = MAGNITUDE[block.category as usize];
        let (mut ones, mut larger) = (0, 0);
        for &level in block.levels.iter().rev().filter(|&&level| level != 0) {
            let excess = u32::from(level.unsigned_abs()) - 1;
            let first = if larger > 0 { 0 } else { (1 + ones).min(4) };
            self.unary(excess, UNARY_LIMIT, |bin| {
                base + if bin == 0 { first } else { 5 + larger.min(4) }
            });
            if excess >= UNARY_LIMIT {
                self.engine.exp_golomb(excess - UNARY_LIMIT, 0);
            }
            self.engine.bypass(level < 0);
            *(if excess == 0 { &mut ones } else { &mut larger }) += 1;
        }
    }
}

impl EntropyWriter for CabacWriter {
    fn start_macroblock(&mut self, at: &Context) {
        if std::mem::replace(&mut self.is_started, true) {
            self.engine.carry_on();
        }
        self.changed_qp = [self.changed_qp[1], false];
        if !self.is_key {
            let offset = count_neighbours(at, |other| other.kind != MacroblockType::Skip);
            self.engine.put(SKIP + offset, at.own.kind == MacroblockType::Skip);
        }
    }

    fn kind(&mut self, at: &Context) {
        if at.own.kind.is_intra() { self.intra_kind(at) } else { self.inter_kind(at.own.kind) }
    }

    fn raw_samples(&mut self, samples: &[u8]) {
        self.engine.raw_bytes(samples);
    }

    fn transform_size(&mut self, at: &Context) {
        let offset = count_neighbours(at, |other| other.uses_8x8_transform);
        self.engine.put(TRANSFORM_SIZE + offset, at.own.uses_8x8_transform);
    }

    fn mode_code(&mut self, code: Option<u8>) {
        self.engine.put(IS_PREDICTED_MODE, code.is_none());
        if let Some(code) = code {
            (0..3).for_each(|bit| self.engine.put(OTHER_MODE, code >> bit & 1 == 1));
        }
    }

    fn chroma_mode(&mut self, at: &Context) {
        let first = count_neighbours(at, |other| other.chroma_mode != 0);
        self.unary(at.own.chroma_mode.into(), 3, |bin| {
            CHROMA_MODE + if bin == 0 { first } else { 3 }
        });
    }

    fn reference(&mut self, at: &Context, quadrant: usize) {
        let is_older = |syntax: &Syntax, quadrant: usize| syntax.references[quadrant] > 0;
        let first = weigh_neighbours(at.beside(quadrant, 2, is_older), false);
        let index = at.own.references[quadrant].into();
        self.unary(index, u32::MAX, |bin| REFERENCE + [first, 4, 5][bin.min(2)]);
    }

    fn vector_difference(&mut self, at: &Context, quadrant: usize) {
        const UNARY_LIMIT: u32 = 9;
        let beside = at.beside(quadrant, 2, |syntax, quadrant| syntax.vector_differences[quadrant]);
        for (axis, difference) in at.own.vector_differences[quadrant].into_iter().enumerate() {
            let nearby: u32 =
                beside.iter().flatten().map(|other| u32::from(other[axis].unsigned_abs())).sum();
            let first = usize::from(nearby > 2) + usize::from(nearby > 32);
            let magnitude = u32::from(difference.unsigned_abs());
            self.unary(magnitude, UNARY_LIMIT, |bin| {
                VECTOR[axis] + if bin == 0 { first } else { (bin + 2).min(6) }
            });
            if magnitude >= UNARY_LIMIT {
                self.engine.exp_golomb(magnitude - UNARY_LIMIT, 3);
            }
            if magnitude > 0 {
                self.engine.bypass(difference < 0);
            }
        }
    }

    fn coded_pattern(&mut self, at: &Context) {
        let is_empty = |syntax: &Syntax, quadrant: usize| syntax.luma_pattern >> quadrant & 1 == 0;
        for quadrant in 0..4 {
            let offset = weigh_neighbours(at.beside(quadrant, 2, is_empty), false);
            self.engine.put(LUMA_PATTERN + offset, !is_empty(at.own, quadrant));
        }
        self.unary(at.own.chroma_pattern.into(), 2, |bin| {
            let exceeds = |other: &Syntax| usize::from(other.chroma_pattern) > bin;
            CHROMA_PATTERN
                + 4 * bin
                + weigh_neighbours(at.neighbours.map(|other| other.map(exceeds)), false)
        });
    }

    fn qp_delta(&mut self, delta: i32) {
        let first = usize::from(self.changed_qp[0]);
        self.unary(signed_code(delta), u32::MAX, |bin| QP_DELTA + [first, 2, 3][bin.min(2)]);
        self.changed_qp[1] = delta != 0;
    }

    fn block(&mut self, at: &Context, block: Block) {
        let last = block.levels.iter().rposition(|&level| level != 0);
        self.is_coded(at, &block, last.is_some());
        if let Some(last) = last {
            self.significance_map(&block, last);
            self.magnitudes_and_signs(&Block { levels: &block.levels[..=last], ..block });
        }
    }

    fn finish(self) -> Payload {
        self.engine.finish()
    }
}
