//! CAVLC: syntax elements as variable-length codes (9.1, 9.2).

mod tables;

use super::PictureHeader;
use super::bits::{BitWriter, signed_code};
use super::layer::{Context, EntropyWriter, Payload};
use super::macroblock::MacroblockType;
use super::residual::{Block, Category};
use tables::Code;

/// In a P slice the intra types come after the inter ones.
const INTER_KINDS: u32 = 5;
const PCM_KIND: u32 = 25;

pub(super) struct CavlcWriter {
    bits: BitWriter,
    is_key: bool,
    references: u32,
    skipped: u32,
}

impl CavlcWriter {
    pub fn new(header: BitWriter, picture: &PictureHeader) -> Self {
        Self { bits: header, is_key: picture.is_key(), references: picture.references, skipped: 0 }
    }

    fn code(&mut self, (bits, value): Code) {
        self.bits.put(bits.into(), value.into());
    }

    /// The number of levels, and how many at the end are 1 or -1.
    fn token(&mut self, at: &Context, block: &Block, total: usize, ones: usize) {
        if block.category == Category::ChromaDc {
            return self.code(tables::CHROMA_DC_TOKEN[total][ones]);
        }
        let expected = match at.counts_beside(block.tile) {
            [Some(left), Some(above)] => (left + above).div_ceil(2),
            [left, above] => left.or(above).unwrap_or(0),
        };
        match expected {
            ..8 => self.code(tables::TOKEN[expected.max(1).ilog2() as usize][total][ones]),
            _ if total == 0 => self.bits.put(6, 3),
            _ => self.bits.put(6, ((total - 1) << 2 | ones) as u32),
        }
    }

    fn level(&mut self, code: u32, suffix_bits: u32) {
        let (prefix, bits, suffix) = match (suffix_bits, code >> suffix_bits) {
            (0, 14..30) => (14, 4, code - 14),
            (0, 30..) => (15, 12, code - 30),
            (_, 15..) => (15, 12, code - (15 << suffix_bits)),
            (_, prefix) => (prefix, suffix_bits, code & ((1 << suffix_bits) - 1)),
        };
        self.bits.put(prefix + 1, 1);
        self.bits.put(bits, suffix);
    }

    /// `levels` are the nonzero ones, last first.
    fn levels(&mut self, levels: impl Iterator<Item = i16>, total: usize, ones: usize) {
        let mut suffix_bits = u32::from(total > 10 && ones < 3);
        for (index, level) in levels.enumerate() {
            if index < ones {
                self.bits.flag(level < 0);
                continue;
            }
            // After fewer than three ones, the next level is known to be larger.
            let known = if index == ones && ones < 3 { 2 } else { 0 };
            self.level(signed_code(level.into()) - 1 - known, suffix_bits);
            suffix_bits = suffix_bits.max(1);
            if level.unsigned_abs() > 3 << (suffix_bits - 1) && suffix_bits < 6 {
                suffix_bits += 1;
            }
        }
    }

    /// `positions` are those of the levels, last first.
    fn zeros(&mut self, block: &Block, positions: &[usize]) {
        let total = positions.len();
        let mut zeros = positions[0] + 1 - total;
        if total < block.levels.len() {
            self.code(match block.category {
                Category::ChromaDc => tables::CHROMA_DC_TOTAL_ZEROS[total - 1][zeros],
                _ => tables::TOTAL_ZEROS[total - 1][zeros],
            });
        }
        for pair in positions.windows(2) {
            if zeros == 0 {
                break;
            }
            let run = pair[0] - pair[1] - 1;
            self.code(tables::RUN_BEFORE[zeros.min(7) - 1][run]);
            zeros -= run;
        }
    }
}

impl EntropyWriter for CavlcWriter {
    fn start_macroblock(&mut self, at: &Context) {
        if at.own.kind == MacroblockType::Skip {
            self.skipped += 1;
        } else if !self.is_key {
            self.bits.unsigned(std::mem::take(&mut self.skipped));
        }
    }

    fn kind(&mut self, at: &Context) {
        let own = at.own;
        let first_intra = if self.is_key { 0 } else { INTER_KINDS };
        self.bits.unsigned(match own.kind {
            MacroblockType::Intra4x4 | MacroblockType::Intra8x8 => first_intra,
            MacroblockType::Intra16x16 => {
                let patterns = 4 * own.chroma_pattern + 12 * u8::from(own.luma_pattern != 0);
                first_intra + 1 + u32::from(own.mode_16x16 + patterns)
            }
            MacroblockType::Pcm => first_intra + PCM_KIND,
            inter => inter as u32,
        });
        if own.kind == MacroblockType::Inter8x8 {
            (0..4).for_each(|_| self.bits.unsigned(0));
        }
    }

    fn raw_samples(&mut self, samples: &[u8]) {
        self.bits.align(false);
        samples.iter().for_each(|&sample| self.bits.put(8, sample.into()));
    }

    fn transform_size(&mut self, at: &Context) {
        self.bits.flag(at.own.uses_8x8_transform);
    }

    fn mode_code(&mut self, code: Option<u8>) {
        self.bits.flag(code.is_none());
        if let Some(code) = code {
            self.bits.put(3, code.into());
        }
    }

    fn chroma_mode(&mut self, at: &Context) {
        self.bits.unsigned(at.own.chroma_mode.into());
    }

    fn reference(&mut self, at: &Context, quadrant: usize) {
        let index = at.own.references[quadrant];
        if self.references == 2 {
            self.bits.flag(index == 0)
        } else {
            self.bits.unsigned(index.into())
        }
    }

    fn vector_difference(&mut self, at: &Context, quadrant: usize) {
        for difference in at.own.vector_differences[quadrant] {
            self.bits.signed(difference.into());
        }
    }

    fn coded_pattern(&mut self, at: &Context) {
        let codes =
            if at.own.kind.is_intra() { &tables::INTRA_PATTERN } else { &tables::INTER_PATTERN };
        self.bits
            .unsigned(codes[usize::from(at.own.chroma_pattern << 4 | at.own.luma_pattern)].into());
    }

    fn qp_delta(&mut self, delta: i32) {
        self.bits.signed(delta);
    }

    fn block(&mut self, at: &Context, block: Block) {
        let (mut positions, mut total) = ([0; 16], 0);
        for position in (0..block.levels.len()).rev().filter(|&at| block.levels[at] != 0) {
            positions[total] = position;
            total += 1;
        }
        let levels = positions[..total].iter().map(|&position| block.levels[position]);
        let ones = levels.clone().take(3).take_while(|level| level.abs() == 1).count();
        self.token(at, &block, total, ones);
        if total > 0 {
            self.levels(levels, total, ones);
            self.zeros(&block, &positions[..total]);
        }
    }

    fn finish(mut self) -> Payload {
        if self.skipped > 0 {
            self.bits.unsigned(self.skipped);
        }
        Payload { bytes: self.bits.finish(), bins: 0 }
    }
}
