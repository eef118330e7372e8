// A caller's texture as the encoder's sRGB-coded picture. One invocation per pixel.

#import display

var given: texture_2d<f32>;
var picture: texture_storage_2d<rgba8unorm, write>;

// Whether a load gives linear light.
override IS_LINEAR: bool;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(picture)) {
        let colour = saturate(textureLoad(given, id.xy, 0).rgb);
        textureStore(picture, id.xy, vec4f(select(colour, srgb_encode(colour), IS_LINEAR), 1.0));
    }
}
