// The error that a block can hide, in display codes, from its quantiser and its masking.
// One invocation per 8x8 block. The paper's error crosses zero inside every block, and the pixels
// there cost most of its rays; this one is the same throughout.

#import perception/state

var block_strengths: texture_2d<f32>;
var errors_out: texture_storage_2d<r32float, write>;

// How closely the error follows a block's masking, relative to the frame's.
const MASKING_EXPONENT = 0.15;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let blocks = textureDimensions(block_strengths);
    if all(id.xy < blocks) {
        let strength = textureLoad(block_strengths, id.xy, 0).x - mean_strength(blocks);
        let stops = perception.step_exponent * log2(quantiser_step(8u * id.xy)) + MASKING_EXPONENT * strength;
        textureStore(errors_out, id.xy, vec4f(perception.code_gain * exp2(stops)));
    }
}
