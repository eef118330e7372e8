// The error that a block can hide, in display codes, from its quantiser and its masking.
// One invocation per 8x8 block. The paper's error crosses zero inside every block, and the pixels
// there cost most of its rays; this one is the same throughout. A fixed threshold gives
// its share of the block's luminance.

#import display
#import perception/state

// sRGB-coded.
var picture: texture_2d<f32>;
var block_strengths: texture_2d<f32>;
var errors_out: texture_storage_2d<r32float, write>;

// Masking is pooled over the block, whose plainer parts hide less than the whole.
const MASKING_EXPONENT = 0.5; // Empirical: bench coupling savings.
// A strong edge masks only what lies beside it, and not the whole of its block.
const MOST_MASKING = 2.0; // Empirical: bench coupling savings.

// The mean of four of a block's pixels.
fn block_color(block: vec2u) -> vec3f {
    var sum = vec3f(0.0);
    for (var index = 0u; index < 4u; index++) {
        let pixel = 8u * block + 2u + 4u * vec2u(index & 1u, index >> 1u);
        sum += textureLoad(picture, min(pixel, textureDimensions(picture) - 1u), 0).rgb;
    }
    return 0.25 * sum;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let blocks = textureDimensions(block_strengths);
    if all(id.xy < blocks) {
        let strength = select(mean_strength(blocks), textureLoad(block_strengths, id.xy, 0).x, perception.uses_masking != 0u);
        let masking = min(exp2(MASKING_EXPONENT * strength), MOST_MASKING);
        var error = perception.code_gain * quantiser_step(8u * id.xy) * masking;
        if MODEL == MODEL_FIXED {
            let light = shown_luminance(block_color(id.xy), perception.tone_map);
            error = perception.relative_error * light / light_per_code(light, perception.tone_map);
        }
        textureStore(errors_out, id.xy, vec4f(error));
    }
}
