// Predicts with each probe of the step's round, and estimates the cost of what is left.
// One invocation per 8x8 block and probe.

#import step
#import h264/candidates
#import h264/estimate
#import h264/reference

var source: texture_2d<u32>;
var<storage> macroblocks: array<Macroblock>;
var<storage> rounds: array<vec4u>;
var<storage> probe_queue: array<u32>;

@compute @workgroup_size(4 * PROBES_PER_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let place = (group.y * GROUPS_PER_ROW + group.x) * PROBES_PER_GROUP + (lane >> 2u);
    if place >= rounds[dispatch_step.index].w {
        return;
    }
    let index = probe_queue[place];
    let number = i32(index / u32(CANDIDATES));
    let macroblock = vec2i(number % frame.macroblocks.x, number / frame.macroblocks.x);
    let quadrant = lane & 3u;
    let texel = macroblock * 4 + quadrant_offset(quadrant) * 2;
    let prediction = predict_luma(texel, unpack_inter(candidates[index].vectors[quadrant]));
    let lambda = macroblocks[number].lambda;
    candidates[index].costs[quadrant] = estimate_cost(difference8(load_packed8(source, texel), prediction), lambda);
}
