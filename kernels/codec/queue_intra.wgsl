// Queues the macroblocks where intra coding is forced or might beat inter coding: those that the
// renderer marks as uncovered, and those whose own detail looks cheaper than their residual.
// One invocation per macroblock.

#import h264/estimate
#import h264/intra_queue
#import h264/proposals

var source: texture_2d<u32>;
var proposals: texture_2d<u32>;
var<storage> macroblocks: array<Macroblock>;
// Four words per round: the workgroups of an indirect dispatch, and one unused.
var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> queue: array<u32>;

// The estimate counts for only this much where the surface is uncovered.
const UNCOVERED_OPTIMISM = 0.5;
// Intra coding hardly ever wins unless its estimate is below this share of the inter cost.
const CLEAR_LEAD = 0.75;
const INTRA_HEADER_BITS = 20.0;
// Near the 3,072 bits of raw samples, which also keep a macroblock within the standard's limit.
const DEAR_BITS = 2500.0;

// Supposes that prediction removes all that is constant down the columns, or along the rows.
fn estimate_intra(texel: vec2i, lambda: f32) -> f32 {
    let m = hadamard8(difference8(load_packed8(source, texel), Packed8()));
    let low = coefficient_costs(m[0], lambda);
    let right = coefficient_costs(m[1], lambda);
    let below = coefficient_costs(m[2], lambda);
    let total = sum_block(low + right + below + coefficient_costs(m[3], lambda));
    return (total - max(sum4(low[0] + right[0]), sum4(transpose(low + below)[0]))) / 64.0;
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let index = macroblock_index(macroblock);
    let lambda = lambda_at(macroblocks[index].qp);
    var estimate = 0.0;
    var uncovered = 0.0;
    for (var quadrant = 0u; quadrant < 4u; quadrant++) {
        let block = macroblock * 2 + quadrant_offset(quadrant);
        estimate += estimate_intra(block * 2, lambda);
        uncovered += 0.25 * unpack_proposal(textureLoad(proposals, block, 0)).uncovered;
    }
    let hoped = estimate * mix(1.0, UNCOVERED_OPTIMISM, uncovered) * (1.0 - frame.refining) + lambda * INTRA_HEADER_BITS;
    let luma_cost = macroblocks[index].luma_cost;
    let is_promising = macroblocks[index].luma_coded != 0u && hoped < CLEAR_LEAD * luma_cost && !skips_search(proposals, macroblock);
    let is_dear = luma_cost + macroblocks[index].chroma_cost > lambda * DEAR_BITS;
    if must_be_intra(macroblock) || is_promising || is_dear {
        let round = u32(diagonal_of(macroblock));
        queue[queue_index(round, atomicAdd(&rounds[round * 4u], 1u))] = pack_vector(macroblock);
    }
}
