// Reads samples from targets that hold each sample's picture in a quadrant, for OpenGL.

#import render/camera

var sample_triangles: texture_2d<u32>;
var sample_depths: texture_2d<f32>;

fn quadrant_texel(pixel: vec2u, index: i32) -> vec2u {
    return pixel + camera.size * vec2u(vec2i(index & 1, index >> 1u));
}

fn sample_halves(pixel: vec2u, index: i32) -> vec2u {
    return textureLoad(sample_triangles, quadrant_texel(pixel, index), 0).xy;
}

fn sample_depth(pixel: vec2u, index: i32) -> f32 {
    return textureLoad(sample_depths, quadrant_texel(pixel, index), 0).x;
}
