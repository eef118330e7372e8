// Predicts with each probe of the step's round, and estimates the cost of what is left.
// One invocation per 8x8 block and probe.

#import step
#import h264/candidates
#import h264/estimate
#import h264/reference

var source: texture_2d<u32>;
var<storage> macroblocks: array<Macroblock>;
var<storage> rounds: array<vec4u>;
var<storage> queues: array<u32>;

@compute @workgroup_size(32 * MACROBLOCKS_PER_SCORE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let is_kept = dispatch_step.index == KEPT_ROUND;
    let place = select(group.x * MACROBLOCKS_PER_SCORE + (lane >> 5u), group.x * KEPT_PER_SCORE + (lane >> 3u), is_kept);
    if place >= rounds[dispatch_step.index].w {
        return;
    }
    let macroblock = unpack_vector(queues[probe_queue_index(dispatch_step.index, place)]);
    let index = candidate_index(macroblock, FIRST_PROBE + i32((lane >> 2u) & select(7u, 1u, is_kept)));
    let quadrant = lane & 3u;
    let texel = macroblock * 4 + quadrant_offset(quadrant) * 2;
    let prediction = predict_luma(texel, unpack_vector(candidates[index].vectors[quadrant]));
    let lambda = lambda_at(macroblocks[macroblock_index(macroblock)].qp);
    candidates[index].costs[quadrant] = estimate_cost(difference8(load_packed8(source, texel), prediction), lambda);
}
