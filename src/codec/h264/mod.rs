//! H.264 syntax: what the kernels decided, written as a bitstream. Section numbers are those of
//! ITU-T H.264.

mod bits;
mod cabac;
mod cavlc;
mod headers;
mod layer;
pub(super) mod level;
mod macroblock;
mod residual;
mod syntax;
mod vector_prediction;

pub(super) use headers::{MOST_REFERENCES, PictureHeader, Sequence, Weight};
pub(super) use macroblock::Macroblock;

use rayon::prelude::*;

use crate::codec::Profile;

/// A `cabac_zero_word`, with the byte that keeps it from looking like a start code.
const ZERO_WORD: [u8; 3] = [0, 0, 3];

/// One frame in Annex B form, with the headers that it needs. Each slice has a thread.
pub(super) fn write_access_unit(
    sequence: &Sequence,
    picture: &PictureHeader,
    macroblocks: &[Macroblock],
    level_words: &[u32],
) -> Vec<u8> {
    let per_slice = (sequence.slices.of(picture.is_key()) * sequence.macroblocks[0]) as usize;
    let write_slice = |(number, macroblocks)| {
        let slice = layer::Slice { macroblocks, level_words, picture, sequence };
        let header = sequence.slice_header(picture, number * per_slice);
        match sequence.profile {
            Profile::High => slice.write(cabac::CabacWriter::new(header, picture)),
            Profile::Baseline => slice.write(cavlc::CavlcWriter::new(header, picture)),
        }
    };
    let payloads: Vec<_> = macroblocks.par_chunks(per_slice).enumerate().map(write_slice).collect();
    let mut bytes = sequence.leading_units(picture);
    let outside_slices = bytes.len() + payloads.len() * bits::START_CODE.len();
    for payload in &payloads {
        bits::append_unit(&mut bytes, picture.unit_header(), &payload.bytes);
    }
    let bins = payloads.iter().map(|payload| payload.bins).sum();
    bytes.extend(ZERO_WORD.repeat(zero_words(
        bins,
        bytes.len() - outside_slices,
        macroblocks.len(),
    )));
    bytes
}

/// How many words a frame must be padded with, so that its size bounds a decoder's work: it may
/// have 32/3 bins for each byte of its slices, and 96 for each macroblock (7.4.2.10).
fn zero_words(bins: usize, slice_bytes: usize, macroblocks: usize) -> usize {
    let least_bytes = (3 * bins.saturating_sub(96 * macroblocks)).div_ceil(32);
    least_bytes.saturating_sub(slice_bytes).div_ceil(ZERO_WORD.len())
}

#[cfg(test)]
mod tests {
    use super::zero_words;

    #[test]
    fn padding_is_the_least_that_meets_the_limit_on_bins() {
        let fits = |bins: usize, bytes: usize| 3 * bins <= 32 * bytes + 3 * 96 * 20;
        for bins in (0..9000).step_by(7) {
            let words = zero_words(bins, 100, 20);
            assert!(fits(bins, 100 + 3 * words) && (words == 0 || !fits(bins, 97 + 3 * words)));
        }
    }
}
