// The quantiser that the composed picture has in effect, which is what the thresholds must follow.
// One invocation per macroblock.

// What the encoder used for the enhancement, and the offsets that it was given.
var enhancement_qp: texture_2d<i32>;
var enhancement_offsets: texture_2d<i32>;
var composed_offsets: texture_2d<i32>;
var qp_out: texture_storage_2d<r32sint, write>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(qp_out)) {
        let for_gain = textureLoad(enhancement_offsets, id.xy, 0).x - textureLoad(composed_offsets, id.xy, 0).x;
        textureStore(qp_out, id.xy, vec4i(clamp(textureLoad(enhancement_qp, id.xy, 0).x - for_gain, 0, 51)));
    }
}
