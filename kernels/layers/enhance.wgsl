// Makes the picture that the encoder codes: what the base layer lacks of the full picture.
// One invocation per pixel.

#import layers/enhancement

var full_picture: texture_2d<f32>;
var base_picture: texture_2d<f32>;
var enhancement_out: texture_storage_2d<rgba16float, write>;

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(enhancement_out)) {
        let enhancement = enhancement_of(
            textureLoad(full_picture, id.xy, 0).rgb, textureLoad(base_picture, id.xy, 0).rgb,
        );
        textureStore(enhancement_out, id.xy, vec4f(saturate(enhancement), 1.0));
    }
}
