// Finds each pixel's fragments in a target of twice the width and height, for OpenGL.
// One invocation per pixel.

#import render/find_fragments

var sample_triangles: texture_2d<u32>;

fn sample_texel(pixel: vec2u, index: i32) -> vec4u {
    return textureLoad(sample_triangles, 2 * vec2i(pixel) + vec2i(index & 1, index >> 1u), 0);
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    find_fragments(id.xy);
}
