//! H.264 syntax: what the kernels decided, written as a bitstream. Section numbers are those of
//! ITU-T H.264. Each frame is one slice that refers to the previous frame only.

mod bits;
mod cabac;
mod cavlc;
mod headers;
mod layer;
mod level;
mod macroblock;
mod residual;
mod syntax;
mod vector_prediction;

pub(super) use headers::{Sequence, Slice};
pub(super) use macroblock::{Levels, Macroblock};

use crate::codec::Profile;

/// One frame in Annex B form, with the headers that it needs.
pub(super) fn write_access_unit(
    sequence: &Sequence,
    slice: &Slice,
    macroblocks: &[Macroblock],
    levels: &[Levels],
) -> Vec<u8> {
    let columns = sequence.macroblocks[0] as usize;
    let syntax = syntax::derive(macroblocks, levels, columns, slice.qp);
    let frame = layer::Frame { syntax: &syntax, levels, columns, sequence };
    let header = sequence.slice_header(slice);
    let payload = match sequence.profile {
        Profile::High => frame.write(cabac::Writer::new(header, slice)),
        Profile::Baseline => frame.write(cavlc::Writer::new(header, slice)),
    };
    let mut bytes = sequence.leading_units(slice);
    bits::append_unit(&mut bytes, slice.unit_header(), &payload);
    bytes
}
