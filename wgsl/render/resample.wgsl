// Resamples an earlier picture with a Catmull-Rom filter, as five bilinear samples.

#import math

var earlier_pictures: texture_2d_array<f32>;
var picture_sampler: sampler;

struct Resampled {
    color: vec4f,
    // In display codes: how far the result is from a bilinear one, which is about what any filter
    // must guess; and the range of the samples.
    blur: f32,
    contrast: f32,
}

fn resample(place: vec2f, layer: u32) -> Resampled {
    let middle = floor(place - 0.5) + 0.5;
    let t = place - middle;
    let before = t * (t * (1.0 - 0.5 * t) - 0.5);
    let after = t * t * (0.5 * t - 0.5);
    let inner = 1.0 - before - after;
    let per_pixel = 1.0 / vec2f(textureDimensions(earlier_pictures));
    let between = (middle + t * (0.5 + t * (2.0 - 1.5 * t)) / inner) * per_pixel;
    let low = (middle - 1.0) * per_pixel;
    let high = (middle + 2.0) * per_pixel;
    let center = textureSampleLevel(earlier_pictures, picture_sampler, between, layer, 0.0);
    let around = mat4x4f(
        textureSampleLevel(earlier_pictures, picture_sampler, vec2f(low.x, between.y), layer, 0.0) - center,
        textureSampleLevel(earlier_pictures, picture_sampler, vec2f(high.x, between.y), layer, 0.0) - center,
        textureSampleLevel(earlier_pictures, picture_sampler, vec2f(between.x, low.y), layer, 0.0) - center,
        textureSampleLevel(earlier_pictures, picture_sampler, vec2f(between.x, high.y), layer, 0.0) - center,
    );
    let sharpening = around * vec4f(before.x, after.x, before.y, after.y);
    let steps = vec4f(max_component(abs(around[0].rgb)), max_component(abs(around[1].rgb)), max_component(abs(around[2].rgb)), max_component(abs(around[3].rgb)));
    let contrast = max(steps.x + steps.y, steps.z + steps.w);
    return Resampled(center + sharpening, 255.0 * abs(luminance(sharpening.rgb)), 255.0 * contrast);
}
