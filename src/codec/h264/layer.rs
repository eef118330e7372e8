//! Which syntax elements a slice has, and in what order (7.3.4, 7.3.5).

use super::macroblock::{CODING_ORDER, Levels, Macroblock, MacroblockType};
use super::residual::{self, Block};
use super::syntax::{Around, Syntax, derive};
use super::vector_prediction::Predictor;
use super::{PictureHeader, Sequence};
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
    fn reference(&mut self, at: &Context, quadrant: usize);
    fn vector_difference(&mut self, at: &Context, quadrant: usize);
    fn coded_pattern(&mut self, at: &Context);
    fn qp_delta(&mut self, delta: i32);
    fn block(&mut self, at: &Context, block: Block);
    fn finish(self) -> Payload;
}

pub(super) struct Payload {
    pub bytes: Vec<u8>,
    /// How many CABAC has coded.
    pub bins: usize,
}

pub(super) struct Slice<'a> {
    pub macroblocks: &'a [Macroblock],
    /// The whole frame's.
    pub level_words: &'a [u32],
    pub picture: &'a PictureHeader,
    pub sequence: &'a Sequence,
}

impl Slice<'_> {
    pub fn write(&self, mut writer: impl EntropyWriter) -> Payload {
        let (macroblocks, columns) = (self.macroblocks, self.sequence.macroblocks[0] as usize);
        let mut syntax = Vec::with_capacity(macroblocks.len());
        let (mut levels, mut last_qp) = (Levels::default(), self.picture.qp.into());
        for (index, macroblock) in macroblocks.iter().enumerate() {
            macroblock.unpack_levels(self.level_words, &mut levels);
            syntax.push(derive(&Predictor { macroblocks, columns, index }, &levels, &mut last_qp));
            let at = Around::new(&syntax, columns, index);
            writer.start_macroblock(&at);
            if at.own.kind != MacroblockType::Skip {
                self.write_macroblock(&mut writer, &at, &levels);
            }
        }
        writer.finish()
    }

    fn write_macroblock(&self, writer: &mut impl EntropyWriter, at: &Context, levels: &Levels) {
        let own = at.own;
        let has_8x8_transform = self.sequence.profile == Profile::High;
        writer.kind(at);
        if own.kind == MacroblockType::Pcm {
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
        for quadrants in own.kind.partitions().iter().filter(|_| self.picture.references > 1) {
            writer.reference(at, quadrants[0]);
        }
        for quadrants in own.kind.partitions() {
            writer.vector_difference(at, quadrants[0]);
        }
        if own.kind != MacroblockType::Intra16x16 {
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
