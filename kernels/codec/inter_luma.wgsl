// Predicts, transforms, quantises and reconstructs the luma of every macroblock as an inter one.
// Both transform sizes are tried, and levels are dropped where they do not pay for their bits.
// One invocation per 8x8 block; the four of a macroblock decide together.

#import h264/coded
#import h264/lanes
#import h264/reference
#import h264/weights

var source: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// For marking an 8x8 block as coded, and then each of its 4x4 blocks.
const QUADRANT_BITS_4 = 3.0; // Empirical: bench encoder.
// What the first level adds to a macroblock's header, and to one that would be skipped.
const ENTRY_BITS = 1.5; // Empirical: bench encoder.
const UNSKIP_BITS = 4.0; // Empirical: bench encoder.

// With the 4x4 transform.
fn code_quarters(texel: vec2i, prediction: Packed8, q: Quantiser) -> Coded8 {
    var predictions = prediction;
    var blocks = array<Coded, 4>();
    var gain = 0.0;
    // Each prediction leaves at the front, and its result joins at the back.
    for (var part = 0u; part < 4u; part++) {
        let predicted = unpack_block(predictions[0]);
        let quantised = quantise4(
            forward4(unpack_block(textureLoad(source, texel + quadrant_offset(part), 0)) - predicted), q,
        );
        let decoded = decode4(quantised.levels, q);
        let has_effect = f32(energy(decoded) > 0.0);
        blocks = array(blocks[1], blocks[2], blocks[3], coded_block(quantised.levels * has_effect, predicted, decoded));
        predictions = Packed8(predictions[1], predictions[2], predictions[3], predictions[3]);
        gain += quantised.gain * has_effect;
    }
    return Coded8(blocks, max(gain - q.lambda * QUADRANT_BITS_4, 0.0));
}

fn either_block(a: Coded, b: Coded, wants_b: bool) -> Coded {
    let tile = Tile(select(a.tile.upper, b.tile.upper, wants_b), select(a.tile.lower, b.tile.lower, wants_b));
    return Coded(tile, select(a.samples, b.samples, wants_b), select(a.penalty, b.penalty, wants_b));
}

// Stores a 4x4 block of the macroblock. Gives its bit of `luma_coded`, and its penalty.
fn store_block(
    macroblock: vec2i, block: vec2i, coded: Coded, prediction: Packed, is_coded: bool, is_large: bool,
) -> vec2f {
    let tile = block.y * 4 + block.x;
    let has_tile = is_coded && (is_large || has_levels(coded.tile));
    if in_frame(macroblock) {
        unfiltered[unfiltered_index(macroblock * 4 + block)] = select(prediction, coded.samples, is_coded);
        if has_tile {
            levels[macroblock_index(macroblock) * TILES_PER_MACROBLOCK + tile] = coded.tile;
        }
    }
    return select(vec2f(0.0), vec2f(f32(1 << u32(tile)), coded.penalty), has_tile);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let macroblock = vec2i(vec2u(id.x >> 2u, id.y));
    let index = macroblock_index(macroblock);
    let corner = quadrant_offset(lane & 3u) * 2;
    // Lanes past the frame's edge stay for the exchanges, and repeat its last macroblock.
    let texel = min(macroblock, frame.macroblocks - 1) * 4 + corner;
    let qp = macroblocks[index].qp;
    let lambda = macroblocks[index].lambda;
    let original = load_packed8(source, texel);

    let prediction = weighted_luma(predict_luma(texel, unpack_inter(macroblocks[index].vectors[lane & 3u])));
    let residual = difference8(original, prediction);
    let uncoded_cost = energy8(residual);
    let large = code8(residual, prediction, quantiser8(qp, lambda));
    let large_gain = sum4(gather4(lane, large.gain)) * f32(frame.has_8x8_transform);
    let small = code_quarters(texel, prediction, quantiser4(qp, lambda));
    let small_gain = sum4(gather4(lane, small.gain));
    let motion_bits = macroblocks[index].motion_bits;
    let gain = max(max(small_gain, large_gain) - lambda * select(ENTRY_BITS, UNSKIP_BITS, motion_bits == 0.0), 0.0);
    let is_large = gain > 0.0 && large_gain >= small_gain;
    let is_coded = gain > 0.0 && select(small.gain, large.gain, is_large) > 0.0;

    let stored = store_block(
        macroblock, corner, either_block(small.blocks[0], large.blocks[0], is_large), prediction[0], is_coded, is_large,
    )
        + store_block(
            macroblock,
            corner + vec2i(1, 0),
            either_block(small.blocks[1], large.blocks[1], is_large),
            prediction[1],
            is_coded,
            is_large,
        )
        + store_block(
            macroblock,
            corner + vec2i(0, 1),
            either_block(small.blocks[2], large.blocks[2], is_large),
            prediction[2],
            is_coded,
            is_large,
        )
        + store_block(
            macroblock,
            corner + 1,
            either_block(small.blocks[3], large.blocks[3], is_large),
            prediction[3],
            is_coded,
            is_large,
        );
    let luma_coded = u32(sum4(gather4(lane, stored.x)));
    let cost = sum4(gather4(lane, uncoded_cost + stored.y)) - gain + lambda * motion_bits;
    if (lane & 3u) == 0u && in_frame(macroblock) {
        macroblocks[index].luma_coded = luma_coded;
        macroblocks[index].uses_8x8_transform = u32(is_large && luma_coded != 0u);
        macroblocks[index].luma_cost = cost;
    }
}
