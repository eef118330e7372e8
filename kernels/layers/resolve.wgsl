// Resolves the base layer's edges and tone maps it, as `render/view/compose` does for the full picture.
// One invocation per pixel, on the server and on the client.

#import render/view/radiance

override TONE_MAP: u32;

// What `render/view/shade` wrote to `base_out`.
var fragment_base: texture_2d<u32>;
// sRGB-coded.
var base_picture_out: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= camera.size) {
        return;
    }
    let displayed = compose(fragment_base, id.xy, TONE_MAP).displayed;
    textureStore(base_picture_out, id.xy, vec4f(over_background(displayed), 1.0));
}
