// Lines around what shows of the outlined objects. They lie on the picture, and light nothing.

#import display
#import render/view/camera

// An outlined object's colour in sRGB codes, under the number of a pixel's samples that show it.
var outline_marks: texture_2d<u32>;

// A line is a pixel wide for so many of the picture's rows, and at least two.
const ROWS_PER_PIXEL = 240u;
const COLOR_BITS = 0xffffffu;

fn mark_at(pixel: vec2i) -> u32 {
    return textureLoad(outline_marks, clamp(pixel, vec2i(0), vec2i(textureDimensions(outline_marks)) - 1), 0).x;
}

// The line's colour in sRGB, and the share of the pixel that it covers.
fn outline_at(pixel: vec2u) -> vec4f {
    let own = mark_at(vec2i(pixel));
    var best = 0u;
    var step = 0u;
    // A loop whose bound is a uniform would make lavapipe compile the kernel again in every frame.
    let width = max(textureDimensions(outline_marks).y / ROWS_PER_PIXEL, 2u);
    for (; step < 2u * width; step++) {
        // Along the axes, and then along the diagonals.
        let distance = f32(step / 2u + 1u);
        let arm = select(vec2i(i32(distance), 0), vec2i(i32(0.707 * distance + 0.5)), (step & 1u) == 1u);
        let turned = vec2i(-arm.y, arm.x);
        let marks = vec4u(
            mark_at(vec2i(pixel) + arm),
            mark_at(vec2i(pixel) - arm),
            mark_at(vec2i(pixel) + turned),
            mark_at(vec2i(pixel) - turned),
        );
        // The line leaves its own object free.
        let is_own = ((marks ^ vec4u(own)) & vec4u(COLOR_BITS)) == vec4u(0u);
        let outside = select(marks, marks - (min(marks, vec4u(own)) & vec4u(~COLOR_BITS)), is_own);
        best = max(best, max(max(outside.x, outside.y), max(outside.z, outside.w)));
    }
    return vec4f(unpack4x8unorm(best).rgb, 0.25 * f32(best >> 24u));
}
