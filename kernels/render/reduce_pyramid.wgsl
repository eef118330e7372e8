// The coarse level of a depth pyramid.
// One invocation per texel.

#import render/reduce_depths

var fine_depths: texture_2d<f32>;

fn source_size() -> vec2u {
    return textureDimensions(fine_depths);
}

fn source_depth(texel: vec2u) -> f32 {
    return textureLoad(fine_depths, texel, 0).x;
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    reduce(id.xy);
}
