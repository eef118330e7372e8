// Finds each pixel's fragments in a multisampled target.
// One invocation per pixel.

#import render/find_fragments

var sample_triangles: texture_multisampled_2d<u32>;

fn sample_texel(pixel: vec2u, index: i32) -> vec4u {
    return textureLoad(sample_triangles, pixel, index);
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    find_fragments(id.xy);
}
