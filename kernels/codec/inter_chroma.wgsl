// Predicts (H.264 8.4.2.2.2) and codes the chroma of every macroblock as an inter one.
// One invocation per 4x4 block; the eight of a macroblock work together.

#import h264/chroma
#import h264/qp_senders
#import h264/weights
#import h264/window

var source: texture_2d<u32>;
// Cb beside Cr, with the slots of the ring one below the other.
var reference_chroma: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// What the first level adds to a macroblock's header, and to one that would be skipped.
const ENTRY_BITS = 1.0; // Empirical: bench encoder.
const UNSKIP_BITS = 5.0; // Empirical: bench encoder.

// The estimate of intra coding knows few directions, and so overstates detail. Where inter coding costs
// so many bits, it is tried this much more readily.
const DETAILED_BITS = 150.0; // Empirical: bench encoder.
const DETAILED_GATE = 1.25; // Empirical: bench encoder.

// The samples `eighths` of a pixel to the right of those `offset` columns into `left`.
fn blend_across(left: Packed, right: Packed, offset: i32, eighths: f32) -> Block {
    let near = unpack_block(slide_right(left, right, offset));
    let columns = transpose(near);
    let next = vec4f(vec4i((right >> vec4u(u32(offset) * 8u)) & vec4u(255u)));
    return near * (8.0 - eighths) + transpose(Block(columns[1], columns[2], columns[3], next)) * eighths;
}

// A luma vector counts eighths of a chroma pixel.
fn predict_chroma(block: vec2i, plane: i32, inter: Inter) -> Block {
    let vector = inter.xy;
    let first = frame.macroblocks * 2 * vec2i(plane, reference_slot(inter.z));
    let last = first + frame.macroblocks * 2 - 1;
    let corner = first + block + (vector >> vec2u(5u));
    let offset = (vector >> vec2u(3u)) & vec2i(3);
    let eighths = vec2f(vector & vec2i(7));
    let lower_left = extended_block(reference_chroma, corner + vec2i(0, 1), first, last);
    let lower_right = extended_block(reference_chroma, corner + 1, first, last);
    let left = slide_down(extended_block(reference_chroma, corner, first, last), lower_left, offset.y);
    let right = slide_down(extended_block(reference_chroma, corner + vec2i(1, 0), first, last), lower_right, offset.y);

    let rows = blend_across(left, right, offset.x, eighths.x);
    let fifth = blend_across(
        Packed(pick_word(lower_left, offset.y)), Packed(pick_word(lower_right, offset.y)), offset.x, eighths.x,
    )[0];
    return round_block((rows * (8.0 - eighths.y) + Block(rows[1], rows[2], rows[3], fifth) * eighths.y) * (1.0 / 64.0));
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let macroblock = vec2i(vec2u(id.x >> 3u, id.y));
    let index = macroblock_index(macroblock);
    let texel = chroma_texel_of_lane(macroblock, lane);
    let block = macroblock * 2 + quadrant_offset(lane & 3u);
    let qp = macroblocks[index].qp;
    let prediction = weighted_chroma(
        predict_chroma(block, i32((lane >> 2u) & 1u), unpack_inter(macroblocks[index].vectors[lane & 3u])),
    );

    let would_skip = macroblocks[index].motion_bits == 0.0 && macroblocks[index].luma_coded == 0u;
    let entry_bits = select(ENTRY_BITS, UNSKIP_BITS, would_skip);
    let q = chroma_quantiser(qp, macroblocks[index].lambda);
    let coded = code_chroma(lane, unpack_block(textureLoad(source, texel, 0)), prediction, q, entry_bits);
    let chroma_coded = store_chroma(lane, macroblock, coded.block, in_frame(macroblock));
    if (lane & 7u) == 0u && in_frame(macroblock) {
        macroblocks[index].chroma_coded = chroma_coded;
        macroblocks[index].chroma_cost = coded.cost;
        let own = macroblocks[index];
        // A frame that is finer than its reference may do better to start afresh.
        let gate = select(frame.intra_gate, DETAILED_GATE, own.luma_cost > DETAILED_BITS * own.lambda);
        let is_promising = own.intra_estimate * (1.0 - frame.refining) < gate * own.luma_cost;
        macroblocks[index].may_be_intra = u32(own.expects_intra == 1u || is_promising || is_dear(own));
        note_qp_sender(index, (own.luma_coded | chroma_coded) != 0u);
    }
}
