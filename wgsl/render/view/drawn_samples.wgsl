// The four samples of each pixel that the rasteriser drew.

#import render/geometry/chunks
#import render/view/camera

var sample_triangles: texture_multisampled_2d<u32>;
var sample_depths: texture_depth_multisampled_2d;

// The drawn triangle plus one, or zero for the background.
fn sample_number(pixel: vec2u, index: i32) -> u32 {
    let halves = textureLoad(sample_triangles, pixel, index).xy;
    return halves.x | (halves.y << 16u);
}

fn sample_numbers(pixel: vec2u) -> vec4u {
    return vec4u(sample_number(pixel, 0), sample_number(pixel, 1), sample_number(pixel, 2), sample_number(pixel, 3));
}

fn primitive_from(number: u32) -> Primitive {
    let drawn = drawn_triangle(max(number, 1u) - 1u).primitive;
    return Primitive(select(drawn.instance, NO_INSTANCE, number == 0u), drawn.triangle);
}

fn sample_inverse_depth(pixel: vec2u, index: i32) -> f32 {
    return drawn_inverse_depth(textureLoad(sample_depths, pixel, index));
}
