// Copies a picture whose alpha holds something else, and makes it opaque.
// One invocation per pixel.

var source: texture_2d<f32>;
var destination: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(source)) {
        textureStore(destination, id.xy, vec4f(textureLoad(source, id.xy, 0).rgb, 1.0));
    }
}
