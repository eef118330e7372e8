// Each pixel's exposed light, before tone mapping. One invocation per pixel.

#import render/view/radiance

var fragment_radiance: texture_2d<u32>;
var light_out: texture_storage_2d<rgba32float, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < camera.size) {
        let light = compose(fragment_radiance, id.xy, TONE_MAP_CLIP).radiance;
        textureStore(light_out, id.xy, vec4f(light.rgb + light.a * background_light(), 1.0));
    }
}
