// An RGB texture as block planes. One invocation per 8x8 pixels.

#import display
#import h264/from_rgb

var picture: texture_2d<f32>;

// Whether a load gives linear light.
override IS_LINEAR: bool = false;

fn pixel(at: vec2i) -> vec3f {
    let colour = textureLoad(picture, clamp(at, vec2i(0), vec2i(textureDimensions(picture)) - 1), 0).rgb;
    if IS_LINEAR {
        return srgb_encode(saturate(colour));
    }
    return colour;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    convert_block(vec2i(id.xy));
}
