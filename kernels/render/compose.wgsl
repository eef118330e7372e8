// Adds gathered light to direct light, resolves edges and tone maps.
// One invocation per pixel.

#import render/compose

override TONE_MAP: u32;

// sRGB-coded.
var picture_out: texture_storage_2d<rgba8unorm, write>;
// Exposed, before tone mapping.
var luminance_out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < camera.size) {
        let color = compose(id.xy, TONE_MAP);
        textureStore(picture_out, id.xy, vec4f(srgb_encode(color.displayed), 1.0));
        textureStore(luminance_out, id.xy, vec4f(luminance(color.radiance)));
    }
}
