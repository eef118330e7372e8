//! Reads the headers of a stream that another encoder may have written, with `h264-reader`.

use h264_reader::Context;
use h264_reader::nal::pps::PicParameterSet;
use h264_reader::nal::slice::{SliceFamily, SliceHeader};
use h264_reader::nal::sps::SeqParameterSet;
use h264_reader::nal::{Nal, RefNal, UnitType};

use super::CodecError;
use super::packet::units;

/// The library's errors have no text but their debug form.
fn unreadable(what: &str, error: impl std::fmt::Debug) -> CodecError {
    CodecError::Bitstream(format!("its {what} cannot be read ({error:?})"))
}

/// `unit` must not be empty.
pub(super) fn sequence_parameters(unit: &[u8]) -> Result<SeqParameterSet, CodecError> {
    SeqParameterSet::from_bits(RefNal::new(unit, &[], true).rbsp_bits())
        .map_err(|error| unreadable("sequence parameter set", error))
}

pub(super) fn picture_size(sequence: &SeqParameterSet) -> Result<[u32; 2], CodecError> {
    sequence.pixel_dimensions().map(Into::into).map_err(|error| unreadable("size", error))
}

/// Follows a stream, and holds it to what a [`Packet`](super::Packet) promises.
pub(super) struct StreamReader {
    size: [u32; 2],
    context: Context,
}

impl StreamReader {
    pub fn new(size: [u32; 2]) -> Self {
        Self { size, context: Context::new() }
    }

    /// Reads the next access unit, and says whether it is a key frame.
    pub fn read(&mut self, access_unit: &[u8]) -> Result<bool, CodecError> {
        let broken = |problem: &str| Err(CodecError::Bitstream(problem.to_owned()));
        let (mut has_sets, mut is_key) = ([false; 2], None);
        for bytes in units(access_unit) {
            let unit = RefNal::new(bytes, &[], true);
            let header = unit.header().map_err(|error| unreadable("unit header", error))?;
            match header.nal_unit_type() {
                UnitType::SeqParameterSet => {
                    let sequence = sequence_parameters(bytes)?;
                    let size @ [width, height] = picture_size(&sequence)?;
                    if size != self.size {
                        return broken(&format!("it has another size, {width}x{height}"));
                    }
                    self.context.put_seq_param_set(sequence);
                    has_sets[0] = true;
                }
                UnitType::PicParameterSet => {
                    let set = PicParameterSet::from_bits(&self.context, unit.rbsp_bits())
                        .map_err(|error| unreadable("picture parameter set", error))?;
                    self.context.put_pic_param_set(set);
                    has_sets[1] = true;
                }
                kind @ (UnitType::SliceLayerWithoutPartitioningIdr
                | UnitType::SliceLayerWithoutPartitioningNonIdr) => {
                    let (slice, ..) =
                        SliceHeader::from_bits(&self.context, &mut unit.rbsp_bits(), header, None)
                            .map_err(|error| unreadable("slice header", error))?;
                    if slice.slice_type.family == SliceFamily::B {
                        return broken("it has B slices, which may be reordered");
                    }
                    is_key = Some(kind == UnitType::SliceLayerWithoutPartitioningIdr);
                }
                _ => {}
            }
        }
        match is_key {
            None => broken("a frame has no slice"),
            Some(true) if has_sets != [true; 2] => broken("a key frame lacks its parameter sets"),
            Some(is_key) => Ok(is_key),
        }
    }
}
