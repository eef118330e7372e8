// Predicts, transforms, quantises and reconstructs the luma of every macroblock as an inter one.
// Both transform sizes are tried, and levels are dropped where they do not pay for their bits.
// One invocation per 8x8 block; the four of a macroblock decide together.

#import h264/coded
#import h264/lanes
#import h264/macroblock
#import h264/reference

var source: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// For marking an 8x8 block as coded, and then each of its 4x4 blocks.
const QUADRANT_BITS_4 = 3.0;
// What the first level adds to a macroblock's header, and to one that would be skipped.
const ENTRY_BITS = 1.5;
const UNSKIP_BITS = 4.0;

fn quantise_quarters(residual: Block8, q: Quantiser) -> Quantised8 {
    var blocks = residual;
    var gain = 0.0;
    // Each block leaves at the front and its levels join at the back.
    for (var part = 0; part < 4; part++) {
        let quantised = quantise4(forward4(blocks[0]), q);
        blocks = Block8(blocks[1], blocks[2], blocks[3], quantised.levels);
        gain += quantised.gain;
    }
    return Quantised8(blocks, max(gain - q.lambda * QUADRANT_BITS_4, 0.0));
}

fn choose_block(a: Block, b: Block, wants_b: bool) -> Block {
    return Block(select(a[0], b[0], wants_b), select(a[1], b[1], wants_b), select(a[2], b[2], wants_b), select(a[3], b[3], wants_b));
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let macroblock = vec2i(vec2u(id.x >> 2u, id.y));
    let index = macroblock_index(macroblock);
    let corner = quadrant_offset(lane & 3u) * 2;
    let texel = macroblock * 4 + corner;
    let qp = macroblocks[index].qp;
    let lambda = lambda_at(qp);
    var prediction = predict_luma(texel, unpack_vector(macroblocks[index].vectors[lane & 3u]));
    let residual = difference8(load_packed8(source, texel), prediction);

    let q4 = quantiser4(qp, lambda);
    let q8 = quantiser8(qp, lambda);
    let small = quantise_quarters(residual, q4);
    let large = quantise8(forward8(residual), q8);
    let uncoded_cost = energy8(residual);
    let small_gain = sum4(gather4(lane, small.gain));
    let large_gain = sum4(gather4(lane, large.gain)) * f32(frame.has_8x8_transform);
    let entry_bits = select(ENTRY_BITS, UNSKIP_BITS, macroblocks[index].can_skip == 1u);
    let gain = max(max(small_gain, large_gain) - lambda * entry_bits, 0.0);
    let is_large = gain > 0.0 && large_gain >= small_gain;

    var small_levels = small.levels;
    var large_levels = large.levels;
    var large_residual = decode8(large.levels, q8);
    // At the finest quantisers levels can round to no change, and would be sent again in every frame.
    let large_pays = large.gain > 0.0 && energy8(large_residual) > 0.0;
    let is_coded = gain > 0.0 && select(small.gain > 0.0, large_pays, is_large);
    var coded_blocks = 0u;
    var penalty = 0.0;
    for (var part = 0u; part < 4u; part++) {
        let block_levels = choose_block(small_levels[0], large_levels[0], is_large);
        let decoded = choose_block(decode4(block_levels, q4), large_residual[0], is_large) * f32(is_coded);
        let coded = coded_block(block_levels, unpack_block(prediction[0]), decoded);
        let block = corner + quadrant_offset(part);
        let tile = block.y * 4 + block.x;
        if in_frame(macroblock) {
            unfiltered[unfiltered_index(macroblock * 4 + block)] = coded.samples;
            if is_coded && (is_large || energy(decoded) > 0.0) {
                levels[index * TILES_PER_MACROBLOCK + tile] = coded.tile;
                coded_blocks |= 1u << u32(tile);
            }
        }
        penalty += coded.penalty;
        small_levels = Block8(small_levels[1], small_levels[2], small_levels[3], small_levels[3]);
        large_levels = Block8(large_levels[1], large_levels[2], large_levels[3], large_levels[3]);
        large_residual = Block8(large_residual[1], large_residual[2], large_residual[3], large_residual[3]);
        prediction = Packed8(prediction[1], prediction[2], prediction[3], prediction[3]);
    }

    let luma_coded = u32(sum4(gather4(lane, f32(coded_blocks))));
    let cost = sum4(gather4(lane, uncoded_cost + penalty)) - gain + lambda * macroblocks[index].motion_bits;
    if (lane & 3u) == 0u && in_frame(macroblock) {
        macroblocks[index].luma_coded = luma_coded;
        macroblocks[index].uses_8x8_transform = u32(is_large && luma_coded != 0u);
        macroblocks[index].luma_cost = cost;
    }
}
