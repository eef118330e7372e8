// Predicts with each candidate vector and estimates the cost of what is left.
// One invocation per 8x8 block and candidate; the step is the first slot.

#import step
#import h264/candidates
#import h264/estimate
#import h264/reference

var source: texture_2d<u32>;
var<storage> macroblocks: array<Macroblock>;

@compute @workgroup_size(16, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy >> vec2u(1u));
    if !in_frame(macroblock) {
        return;
    }
    let index = candidate_index(macroblock, i32(dispatch_step.index + id.z));
    let quadrant = (id.y & 1u) * 2u + (id.x & 1u);
    let texel = vec2i(id.xy) * 2;
    let prediction = predict_luma(texel, unpack_vector(candidates[index].vectors[quadrant]));
    let lambda = lambda_at(macroblocks[macroblock_index(macroblock)].qp);
    candidates[index].costs[quadrant] = estimate_cost(difference8(load_packed8(source, texel), prediction), lambda);
}
