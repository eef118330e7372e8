// The luma of block planes as a grey picture, for the masking model. One invocation per pixel.

var planes: texture_2d<u32>;
var grey_out: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(grey_out)) {
        let luma = (textureLoad(planes, id.xy / 4u, 0)[id.y & 3u] >> (8u * (id.x & 3u))) & 255u;
        textureStore(grey_out, id.xy, vec4f((f32(luma) - 16.0) / 219.0));
    }
}
