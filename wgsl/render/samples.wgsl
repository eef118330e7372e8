// The four samples of each pixel that `render/visibility` drew.

#import render/samples_multisampled if MULTISAMPLED_LOADS else render/samples_in_quadrants
#import render/camera

// The triangle plus one, or zero for the background.
fn sample_number(pixel: vec2u, index: i32) -> u32 {
    let halves = sample_halves(pixel, index);
    return halves.x | (halves.y << 16u);
}

fn sample_numbers(pixel: vec2u) -> vec4u {
    return vec4u(sample_number(pixel, 0), sample_number(pixel, 1), sample_number(pixel, 2), sample_number(pixel, 3));
}

// `NEAR_PLANE` over the distance along the view, or zero for the background.
fn sample_depths_at(pixel: vec2u) -> vec4f {
    return vec4f(sample_depth(pixel, 0), sample_depth(pixel, 1), sample_depth(pixel, 2), sample_depth(pixel, 3));
}

// The distance along the view that a sample's depth stands for.
fn view_depth(depth: f32) -> f32 {
    return NEAR_PLANE / max(depth, NEAR_PLANE / FAR_AWAY);
}
