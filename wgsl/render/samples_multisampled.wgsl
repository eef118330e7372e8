// Reads samples from multisampled targets.

var sample_triangles: texture_multisampled_2d<u32>;
var sample_depths: texture_depth_multisampled_2d;

fn sample_halves(pixel: vec2u, index: i32) -> vec2u {
    return textureLoad(sample_triangles, pixel, index).xy;
}

fn sample_depth(pixel: vec2u, index: i32) -> f32 {
    return textureLoad(sample_depths, pixel, index);
}
