//! Which syntax elements a slice has, and in what order (7.3.4, 7.3.5).

use super::Sequence;
use super::macroblock::{CODING_ORDER, Kind, Levels};
use super::residual::{self, Block};
use super::syntax::{Around, Syntax};
use crate::codec::Profile;

pub(super) type Context<'a> = Around<'a, Syntax>;

/// How an entropy coder writes each element of the macroblock `at.own`.
pub(super) trait EntropyWriter {
    /// Opens a macroblock, and says whether it is skipped.
    fn start_macroblock(&mut self, at: &Context);
    /// Includes the sub-types of an 8x8 partition.
    fn kind(&mut self, at: &Context);
    fn raw_samples(&mut self, samples: &[u8]);
    fn transform_size(&mut self, at: &Context);
    fn mode_code(&mut self, code: Option<u8>);
    fn chroma_mode(&mut self, at: &Context);
    fn vector_difference(&mut self, at: &Context, quadrant: usize);
    fn coded_pattern(&mut self, at: &Context);
    fn qp_delta(&mut self, delta: i32);
    fn block(&mut self, at: &Context, block: Block);
    /// The slice's payload.
    fn finish(self) -> Vec<u8>;
}

pub(super) struct Frame<'a> {
    pub syntax: &'a [Syntax],
    pub levels: &'a [Levels],
    pub columns: usize,
    pub sequence: &'a Sequence,
}

impl Frame<'_> {
    pub fn write(&self, mut writer: impl EntropyWriter) -> Vec<u8> {
        for index in 0..self.syntax.len() {
            let at = Around::new(self.syntax, self.columns, index);
            writer.start_macroblock(&at);
            if at.own.kind != Kind::Skip {
                self.write_macroblock(&mut writer, &at, &self.levels[index]);
            }
        }
        writer.finish()
    }

    fn write_macroblock(&self, writer: &mut impl EntropyWriter, at: &Context, levels: &Levels) {
        let own = at.own;
        let has_8x8_transform = self.sequence.profile == Profile::High;
        writer.kind(at);
        if own.kind == Kind::Pcm {
            return writer.raw_samples(&residual::raw_samples(own, levels));
        }
        if own.kind.is_directional() {
            if has_8x8_transform {
                writer.transform_size(at);
            }
            for &tile in CODING_ORDER.iter().step_by(if own.uses_8x8_transform { 4 } else { 1 }) {
                writer.mode_code(own.mode_codes[tile]);
            }
        }
        if own.kind.is_intra() {
            writer.chroma_mode(at);
        }
        for quadrants in own.kind.partitions() {
            writer.vector_difference(at, quadrants[0]);
        }
        if own.kind != Kind::Intra16x16 {
            writer.coded_pattern(at);
        }
        if has_8x8_transform && !own.kind.is_intra() && own.luma_pattern != 0 {
            writer.transform_size(at);
        }
        if own.has_residual() {
            writer.qp_delta(own.qp_delta);
            residual::for_each_block(own, levels, |block| writer.block(at, block));
        }
    }
}
