// Proposals where the renderer has none: the best of all vectors within 64 pixels, in steps of four, on the
// small pictures. One invocation per macroblock and band of four rows of vectors.

#import h264/fades
#import h264/proposals
#import h264/window

var small_source: texture_2d<u32>;
var small_decoded: texture_2d<u32>;
var proposals: texture_storage_2d<rgba32uint, write>;
var<workgroup> matches: array<atomic<u32>, 8>;

// In steps of four pixels, each way.
const COARSE_RANGE = 16;
// Favours short vectors where the picture is flat.
const COST_PER_STEP = 0.8; // Empirical: bench encoder.

fn shift_left(block: Block, next: vec4f) -> Block {
    let columns = transpose(block);
    return transpose(Block(columns[1], columns[2], columns[3], next));
}

fn absolute_sum(m: Block) -> f32 {
    return sum_block(Block(abs(m[0]), abs(m[1]), abs(m[2]), abs(m[3])));
}

fn small_block(texel: vec2i) -> Packed {
    return extended_block(small_decoded, texel, vec2i(0), frame.macroblocks - 1);
}

fn weighted_distance(original: Block, other: Packed, weight: vec2f) -> f32 {
    return absolute_sum(original - round_block(unpack_block(other) * (weight.x / 128.0) + same_rows(vec4f(weight.y))));
}

// Tells `wgsl/h264/fades.wgsl` how close a match is, with the likely weight or without. A strong fade
// misleads the search, which uses no weight, so the block that has not moved counts as a match too.
fn judge_weight(original: Block, macroblock: vec2i, steps: vec2i, has_weight: bool) {
    let corner = macroblock + (steps >> vec2u(2u));
    let left = slide_down(small_block(corner), small_block(corner + vec2i(0, 1)), steps.y & 3);
    let right = slide_down(small_block(corner + vec2i(1, 0)), small_block(corner + 1), steps.y & 3);
    let weight = select(vec2f(128.0, 0.0), vec2f(likely_weight()), has_weight);
    let found = weighted_distance(original, slide_right(left, right, steps.x & 3), weight);
    let still = weighted_distance(original, small_block(macroblock), weight);
    atomicAdd(&fade_sums[4u + u32(has_weight)], u32(min(found, still)));
}

// The better of two matches has the larger word, and zero is the worst.
fn match_at(original: Block, window: Block, steps: vec2i) -> u32 {
    let cost = absolute_sum(original - window) + COST_PER_STEP * f32(abs(steps.x) + abs(steps.y));
    return ~bitcast<u32>((i32(cost) << 16u) | ((steps.y & 255) << 8u) | (steps.x & 255));
}

@compute @workgroup_size(8, 1, COARSE_RANGE / 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = min(vec2i(id.xy), frame.macroblocks - 1);
    let original = unpack_block(textureLoad(small_source, macroblock, 0));
    let band = i32(id.z) - COARSE_RANGE / 4;
    // A window of 4x8 samples slides along the band, and is full after the first four steps.
    var upper = Block();
    var lower = Block();
    var best = 0u;
    for (var tile = -COARSE_RANGE / 4; tile <= COARSE_RANGE / 4; tile++) {
        let at = macroblock + vec2i(tile, band);
        let next_upper = small_block(at);
        let next_lower = small_block(at + vec2i(0, 1));
        for (var column = 0; column < 4; column++) {
            upper = shift_left(upper, vec4f(vec4i((next_upper >> vec4u(u32(8 * column))) & vec4u(255u))));
            lower = shift_left(lower, vec4f(vec4i((next_lower >> vec4u(u32(8 * column))) & vec4u(255u))));
            let steps = vec2i(tile * 4 + column - 3, band * 4);
            let found = max(
                max(
                    match_at(original, upper, steps),
                    match_at(original, Block(upper[1], upper[2], upper[3], lower[0]), steps + vec2i(0, 1)),
                ),
                max(
                    match_at(original, Block(upper[2], upper[3], lower[0], lower[1]), steps + vec2i(0, 2)),
                    match_at(original, Block(upper[3], lower[0], lower[1], lower[2]), steps + vec2i(0, 3)),
                ),
            );
            best = select(best, max(best, found), steps.x >= -COARSE_RANGE);
        }
    }
    atomicMax(&matches[id.x % 8u], best);
    workgroupBarrier();
    let word = ~atomicLoad(&matches[id.x % 8u]);
    let sixteenths = 64 * (bitcast<vec2i>(vec2u(word << 24u, word << 16u)) >> vec2u(24u));
    if id.z < 2u && in_frame(vec2i(id.xy)) {
        judge_weight(original, macroblock, sixteenths / 64, id.z == 1u);
    }
    if id.z < 4u && in_frame(vec2i(id.xy)) {
        textureStore(
            proposals,
            macroblock * 2 + quadrant_offset(id.z),
            pack_proposal(Proposal(sixteenths, sixteenths, 0.0, 0.0, 0u)),
        );
    }
}
