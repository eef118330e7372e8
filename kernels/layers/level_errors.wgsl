// Moves each macroblock's quantiser against the gain of its errors, so that the composed picture
// is quantised as evenly as a plain one. One invocation per macroblock.

#import math
#import layers/enhancement

var full_picture: texture_2d<f32>;
var base_picture: texture_2d<f32>;
// What masking asks for in the composed picture.
var composed_offsets: texture_2d<i32>;
var offsets_out: texture_storage_2d<r32sint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(offsets_out)) {
        return;
    }
    var power = 0.0;
    for (var index = 0u; index < 64u; index++) {
        let pixel = min(16u * id.xy + 2u * vec2u(index & 7u, index >> 3u), textureDimensions(full_picture) - 1u);
        let gain = luminance(
            error_gain(textureLoad(full_picture, pixel, 0).rgb, textureLoad(base_picture, pixel, 0).rgb),
        );
        power += gain * gain;
    }
    // Six steps of QP double the quantiser.
    let offset = clamp(round(-3.0 * log2(power / 64.0)), -18.0, 6.0);
    textureStore(offsets_out, id.xy, textureLoad(composed_offsets, id.xy, 0) + i32(offset));
}
