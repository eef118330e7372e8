//! Parameter sets, recovery points and slice headers (7.3.2, 7.3.3, annexes D and E).

use super::bits::{BitWriter, append_unit};
use super::level::Level;
use crate::codec::settings::SliceRows;
use crate::codec::{CodecError, Content, EncoderSettings, FrameRate, Profile, VideoSignal};
use crate::gpu::wgsl;

// A unit's first byte: its importance as a reference, and its type.
const SLICE: u8 = 0x41;
const IDR_SLICE: u8 = 0x65;
const SUPPLEMENT: u8 = 0x06;
const SEQUENCE_PARAMETERS: u8 = 0x67;
const PICTURE_PARAMETERS: u8 = 0x68;

/// Of every P slice. `cabac/tables.rs` has the contexts for no other.
const CABAC_INIT_IDC: u32 = 0;
const RECOVERY_POINT: u8 = 6;
/// The same for every stream, so that separately encoded segments can be joined.
const BASE_QP: i32 = 26;
pub(in crate::codec) const MOST_REFERENCES: u32 = wgsl::MOST_REFERENCES as u32;

/// What holds for a whole stream.
pub(in crate::codec) struct Sequence {
    pub profile: Profile,
    pub macroblocks: [u32; 2],
    pub level: Level,
    pub slices: SliceRows,
    /// How many frames a decoder keeps.
    pub references: u32,
    /// Whether predictions may be weighted, which follows fades.
    pub may_weigh: bool,
    size: [u32; 2],
    frame_rate: FrameRate,
    signal: VideoSignal,
    chroma_qp_offset: i32,
    frame_number_bits: u32,
}

/// What one frame's headers say.
#[derive(Clone, Copy)]
pub(in crate::codec) struct PictureHeader {
    pub qp: u8,
    /// How many earlier frames it may be predicted from.
    pub references: u32,
    /// Zero in a key frame.
    pub frames_since_key: u64,
    /// Tells consecutive key frames apart.
    pub key_parity: bool,
    /// An intra refresh starts here, and the picture is whole this many frames later.
    pub recovers_after: Option<u32>,
    pub weight: Weight,
}

/// That of predictions from the last frame, as `wgsl/h264/weights.wgsl` describes it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::codec) struct Weight {
    pub scale: i32,
    pub offset: i32,
}

impl Weight {
    const NONE: Self = Self { scale: 128, offset: 0 };

    /// The `pred_weight_table` (7.3.3.2).
    fn write(self, bits: &mut BitWriter, references: u32) {
        // The log of its denominator. A weight must stay below 128, and no weight is shortest over 1.
        let precision = match self.scale {
            _ if self == Self::NONE => 0,
            ..128 => 7,
            _ => 6,
        };
        let weight = self.scale >> (7 - precision);
        bits.unsigned(precision); // luma_log2_weight_denom
        bits.unsigned(precision); // chroma_log2_weight_denom
        for reference in 0..references {
            let is_weighted = reference == 0 && self != Self::NONE;
            for offsets in [&[self.offset][..], &[128 - self.scale; 2]] {
                bits.flag(is_weighted); // luma_weight_l0_flag, and chroma_weight_l0_flag
                for &offset in offsets.iter().filter(|_| is_weighted) {
                    bits.signed(weight);
                    bits.signed(offset);
                }
            }
        }
    }
}

impl PictureHeader {
    pub fn is_key(&self) -> bool {
        self.frames_since_key == 0
    }

    pub(super) fn unit_header(&self) -> u8 {
        if self.is_key() { IDR_SLICE } else { SLICE }
    }
}

impl Sequence {
    pub fn new(settings: &EncoderSettings) -> Result<Self, CodecError> {
        let level = Level::of(settings)?;
        Ok(Self {
            profile: settings.profile,
            macroblocks: settings.macroblocks(),
            level,
            slices: settings.slices(),
            // A decoder that joins at a recovery point has no older frames.
            references: match settings.intra_refresh {
                true => 1,
                false => MOST_REFERENCES.min(level.frames_kept(settings.macroblocks())),
            },
            may_weigh: settings.profile == Profile::High && settings.content == Content::Footage,
            size: settings.size,
            frame_rate: settings.frame_rate,
            signal: settings.signal,
            chroma_qp_offset: settings.content.tuning().chroma_qp_offset,
            // Frame numbers must not wrap within a sweep, which takes at most a frame per column.
            frame_number_bits: if settings.intra_refresh { 11 } else { 4 },
        })
    }

    /// What comes before the slices wherever a decoder can join.
    pub(super) fn leading_units(&self, picture: &PictureHeader) -> Vec<u8> {
        let mut bytes = Vec::new();
        if picture.is_key() || picture.recovers_after.is_some() {
            append_unit(&mut bytes, SEQUENCE_PARAMETERS, &self.sequence_parameters());
            append_unit(&mut bytes, PICTURE_PARAMETERS, &self.picture_parameters());
        }
        if let Some(frames) = picture.recovers_after {
            append_unit(&mut bytes, SUPPLEMENT, &recovery_point(frames));
        }
        bytes
    }

    fn sequence_parameters(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        let (profile_idc, constraints) = match self.profile {
            Profile::High => (100, 0x00),
            Profile::Baseline => (66, 0xc0),
        };
        bits.put(8, profile_idc);
        bits.put(8, constraints);
        bits.put(8, self.level.idc.into());
        bits.unsigned(0); // seq_parameter_set_id
        if self.profile == Profile::High {
            bits.unsigned(1); // chroma_format_idc: 4:2:0
            bits.unsigned(0); // bit_depth_luma_minus8
            bits.unsigned(0); // bit_depth_chroma_minus8
            bits.flag(false); // qpprime_y_zero_transform_bypass_flag
            bits.flag(false); // seq_scaling_matrix_present_flag
        }
        bits.unsigned(self.frame_number_bits - 4);
        bits.unsigned(2); // pic_order_cnt_type: shown in the order of decoding
        bits.unsigned(self.references); // max_num_ref_frames
        bits.flag(false); // gaps_in_frame_num_value_allowed_flag
        bits.unsigned(self.macroblocks[0] - 1);
        bits.unsigned(self.macroblocks[1] - 1);
        bits.flag(true); // frame_mbs_only_flag
        bits.flag(true); // direct_8x8_inference_flag
        let [right, bottom] = [0, 1].map(|axis| self.macroblocks[axis] * 16 - self.size[axis]);
        bits.flag(right + bottom > 0); // frame_cropping_flag
        if right + bottom > 0 {
            for pixels in [0, right, 0, bottom] {
                bits.unsigned(pixels / 2);
            }
        }
        bits.flag(true); // vui_parameters_present_flag
        self.write_usability(&mut bits);
        bits.finish()
    }

    fn write_usability(&self, bits: &mut BitWriter) {
        let VideoSignal { colour, is_full_range, chroma_location, pixel_aspect } = self.signal;
        bits.flag(pixel_aspect.is_some()); // aspect_ratio_info_present_flag
        match pixel_aspect {
            None => {}
            Some([1, 1]) => bits.put(8, 1),
            Some(ratio) => {
                bits.put(8, 255); // aspect_ratio_idc: the terms follow
                ratio.into_iter().for_each(|term| bits.put(16, term.into()));
            }
        }
        bits.flag(false); // overscan_info_present_flag
        bits.flag(true); // video_signal_type_present_flag
        bits.put(3, 5); // video_format: unspecified
        bits.flag(is_full_range);
        bits.flag(true); // colour_description_present_flag
        for code in [colour.primaries, colour.transfer, colour.matrix] {
            bits.put(8, code.into());
        }
        bits.flag(true); // chroma_loc_info_present_flag
        bits.unsigned(chroma_location as u32); // in the top field
        bits.unsigned(chroma_location as u32); // and in the bottom field
        bits.flag(true); // timing_info_present_flag
        bits.put(32, self.frame_rate.denominator);
        bits.put(32, 2 * self.frame_rate.numerator); // a frame lasts two ticks
        bits.flag(true); // fixed_frame_rate_flag
        bits.flag(false); // nal_hrd_parameters_present_flag
        bits.flag(false); // vcl_hrd_parameters_present_flag
        bits.flag(false); // pic_struct_present_flag
        bits.flag(true); // bitstream_restriction_flag
        bits.flag(true); // motion_vectors_over_pic_boundaries_flag
        bits.unsigned(0); // max_bytes_per_pic_denom: no limit
        bits.unsigned(0); // max_bits_per_mb_denom: no limit
        bits.unsigned(13); // log2_max_mv_length_horizontal
        bits.unsigned((4 * self.level.vertical_vector_limit).ilog2());
        bits.unsigned(0); // max_num_reorder_frames
        bits.unsigned(self.references); // max_dec_frame_buffering
    }

    fn picture_parameters(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.unsigned(0); // pic_parameter_set_id
        bits.unsigned(0); // seq_parameter_set_id
        bits.flag(self.profile == Profile::High); // entropy_coding_mode_flag
        bits.flag(false); // bottom_field_pic_order_in_frame_present_flag
        bits.unsigned(0); // num_slice_groups_minus1
        bits.unsigned(self.references - 1); // num_ref_idx_l0_default_active_minus1
        bits.unsigned(0); // num_ref_idx_l1_default_active_minus1
        bits.flag(self.may_weigh); // weighted_pred_flag
        bits.put(2, 0); // weighted_bipred_idc
        bits.signed(BASE_QP - 26);
        bits.signed(0); // pic_init_qs_minus26
        bits.signed(self.chroma_qp_offset); // chroma_qp_index_offset
        bits.flag(false); // deblocking_filter_control_present_flag
        bits.flag(false); // constrained_intra_pred_flag
        bits.flag(false); // redundant_pic_cnt_present_flag
        if self.profile == Profile::High {
            bits.flag(true); // transform_8x8_mode_flag
            bits.flag(false); // pic_scaling_matrix_present_flag
            bits.signed(self.chroma_qp_offset); // second_chroma_qp_index_offset
        }
        bits.finish()
    }

    pub(super) fn slice_header(
        &self,
        picture: &PictureHeader,
        first_macroblock: usize,
    ) -> BitWriter {
        let mut bits = BitWriter::default();
        bits.unsigned(first_macroblock as u32);
        bits.unsigned(if picture.is_key() { 2 } else { 0 }); // slice_type: I or P
        bits.unsigned(0); // pic_parameter_set_id
        let frame_number = picture.frames_since_key % (1 << self.frame_number_bits);
        bits.put(self.frame_number_bits, frame_number as u32);
        if picture.is_key() {
            bits.unsigned(picture.key_parity.into()); // idr_pic_id
            bits.flag(false); // no_output_of_prior_pics_flag
            bits.flag(false); // long_term_reference_flag
        } else {
            bits.flag(picture.references != self.references); // num_ref_idx_active_override_flag
            if picture.references != self.references {
                bits.unsigned(picture.references - 1);
            }
            bits.flag(false); // ref_pic_list_modification_flag_l0
            if self.may_weigh {
                picture.weight.write(&mut bits, picture.references);
            }
            bits.flag(false); // adaptive_ref_pic_marking_mode_flag
            if self.profile == Profile::High {
                bits.unsigned(CABAC_INIT_IDC);
            }
        }
        bits.signed(i32::from(picture.qp) - BASE_QP);
        bits
    }
}

fn recovery_point(frames: u32) -> Vec<u8> {
    let mut bits = BitWriter::default();
    bits.unsigned(frames);
    bits.flag(true); // exact_match_flag
    bits.flag(false); // broken_link_flag
    bits.put(2, 0); // changing_slice_group_idc
    // The fields take an odd number of bits, so the message always needs its own stop bit.
    let message = bits.finish();
    [&[RECOVERY_POINT, message.len() as u8], &message[..], &[0x80]].concat()
}
