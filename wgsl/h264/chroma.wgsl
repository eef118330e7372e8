// Codes the chroma residual of a macroblock, inter or intra.
// Eight lanes work together: the four blocks of Cb, then those of Cr.

#import h264/coded
#import h264/lanes
#import h264/macroblock
#import h264/planes

const CHROMA_DC_BITS = 2.5; // Empirical: bench encoder.
const CHROMA_AC_BITS = 3.5; // Empirical: bench encoder.

struct CodedChroma {
    block: Coded,
    // Of both planes.
    cost: f32,
}

fn chroma_texel_of_lane(macroblock: vec2i, lane: u32) -> vec2i {
    return chroma_texel(macroblock * 2 + quadrant_offset(lane & 3u), i32((lane >> 2u) & 1u), frame.macroblocks);
}

fn chroma_quantiser(qp: i32, lambda: f32) -> Quantiser {
    return quantiser4(chroma_qp(qp), lambda / frame.chroma_weight);
}

// `entry_bits` is what any level at all would add to the macroblock's header.
fn code_chroma(lane: u32, original: Block, prediction: Block, q: Quantiser, entry_bits: f32) -> CodedChroma {
    let residual = original - prediction;
    let coefficients = forward4(residual);
    let dc_coefficients = hadamard2(gather4(lane, coefficients[0][0])) * 0.5;
    let dc = weigh_row(dc_coefficients, vec4f(q.step[0][0]), vec4f(q.inverse_step[0][0]), vec4f(0.0), q.lambda);
    let ac = quantise4(with_dc(coefficients, 0.0), q);

    let dc_gain = max(sum4(dc.gains) - q.lambda * CHROMA_DC_BITS, 0.0);
    let ac_gain = max(sum4(gather4(lane, ac.gain)) - q.lambda * CHROMA_AC_BITS, 0.0);
    let gain = max(dc_gain + ac_gain - q.lambda * entry_bits, 0.0);
    let dc_levels = dc.levels * f32(gain > 0.0 && dc_gain > 0.0);
    let ac_levels = ac.levels * f32(gain > 0.0 && ac_gain > 0.0);

    let place = i32(lane & 3u);
    let scaled_dc = floor(pick(hadamard2(dc_levels), place) * q.scale[0][0] * 0.5);
    let decoded = decode4_with_dc(ac_levels, scaled_dc, q);
    let block = coded_block(with_dc(ac_levels, pick(dc_levels, place)), prediction, decoded);
    return CodedChroma(block, frame.chroma_weight * sum_over_8(lane, energy(residual) - 0.25 * gain + block.penalty));
}

// Stores each lane's block if `wanted`, and gives the macroblock's `chroma_coded`.
fn store_chroma(lane: u32, macroblock: vec2i, block: Coded, wanted: bool) -> u32 {
    let is_coded = has_levels(block.tile);
    if wanted {
        unfiltered[unfiltered_index(chroma_texel_of_lane(macroblock, lane))] = block.samples;
        if is_coded {
            let first = macroblock_index(macroblock) * TILES_PER_MACROBLOCK + FIRST_CHROMA_TILE;
            levels[first + i32(lane & 7u)] = block.tile;
        }
    }
    return u32(sum_over_8(lane, f32(u32(is_coded) << (lane & 7u))));
}
