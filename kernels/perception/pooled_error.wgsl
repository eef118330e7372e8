// The bias that a block may have, in display codes. Masking reaches it through its macroblock's quantiser.
// One invocation per 8x8 block. The paper's error crosses zero inside every block, and the pixels
// there cost most of its rays; this one is the same throughout. A fixed threshold gives
// its share of the block's luminance.

#import display
#import perception/state

// sRGB-coded.
var picture: texture_2d<f32>;
var errors_out: texture_storage_2d<r32float, write>;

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
    if all(id.xy < textureDimensions(errors_out)) {
        // As in `src/perception/budget.rs`, it grows as the root of the step.
        var error = perception.bias * exp2(
            f32(textureLoad(quantiser_map, id.xy >> vec2u(1u), 0).x - perception.qp) / 12.0,
        );
        if MODEL == MODEL_FIXED {
            let light = shown_luminance(block_color(id.xy), perception.tone_map);
            error = perception.relative_error * light / light_per_code(light, perception.tone_map);
        }
        textureStore(errors_out, id.xy, vec4f(error));
    }
}
