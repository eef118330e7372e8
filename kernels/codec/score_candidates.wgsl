// Predicts with each probe of the step's round, and estimates the cost of what is left.
// One invocation per 8x8 block and probe.

#import step
#import h264/candidates
#import h264/estimate
#import h264/reference

var source: texture_2d<u32>;
var<storage> rounds: array<vec4u>;
var<storage> probe_queue: array<u32>;
var new_probe_costs: texture_storage_2d<r32float, write>;

@compute @workgroup_size(4 * PROBES_PER_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let place = (group.y * GROUPS_PER_ROW + group.x) * PROBES_PER_GROUP + (lane >> 2u);
    if place >= rounds[dispatch_step.index].w {
        return;
    }
    let probe = unpack_probe(probe_queue[place]);
    let macroblock = probe.xy;
    let quadrant = i32(lane & 3u);
    let texel = macroblock * 4 + quadrant_offset(lane & 3u) * 2;
    let prediction = predict_luma(texel, unpack_inter(pick_word(candidate_words(macroblock, probe.z), quadrant)));
    let cost = estimate_cost(difference8(load_packed8(source, texel), prediction), summary_of(macroblock).lambda);
    textureStore(new_probe_costs, probe_cost_texel(macroblock, probe.z, quadrant), vec4f(cost));
}
