// Adaptive quantisation: coarsens the macroblocks that hide more error than the frame's average,
// and refines the others. One invocation per macroblock.

#import perception/state

var block_strengths: texture_2d<f32>;
var offsets_out: texture_storage_2d<r32sint, write>;

// Six would make the step follow the masking exactly, which blurs textures visibly. At equal bytes this
// gains 0.1 JOD for 0.1 dB, and twice as much gains 0.2 for 0.25.
const QP_PER_STOP = 1.5;
const MAX_OFFSET = 6.0; // Empirical: bench coupling savings.

fn strength_at(block: vec2u) -> f32 {
    return textureLoad(block_strengths, min(block, textureDimensions(block_strengths) - 1u), 0).x;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(offsets_out)) {
        let first = 2u * id.xy;
        let four = vec4f(
            strength_at(first),
            strength_at(first + vec2u(1u, 0u)),
            strength_at(first + vec2u(0u, 1u)),
            strength_at(first + 1u),
        );
        // Errors show first in the plainest block, so it counts for half.
        let strength = 0.5 * min(min(four.x, four.y), min(four.z, four.w)) + dot(four, vec4f(0.125));
        let offset = QP_PER_STOP * (strength - mean_strength(textureDimensions(block_strengths)));
        textureStore(offsets_out, id.xy, vec4i(i32(round(clamp(offset, -MAX_OFFSET, MAX_OFFSET)))));
    }
}
