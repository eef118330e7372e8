// Resamples an earlier picture with a cubic filter, as five bilinear samples.

#import math

var earlier_pictures: texture_2d_array<f32>;
var picture_sampler: sampler;

// The negated parameter of Keys' cubic. At Catmull-Rom's 0.5, a wave of four pixels loses 12% when
// it is moved by half a pixel; at this it loses 1%.
const SHARPNESS = 0.8;
// The error of resampling, per second and per first difference of the luma. The first is detail that
// is lost, and the second an edge whose aliasing is unknown. With these a film of Sponza at QP 28
// keeps 95% of the contrast between neighbouring pixels.
const CURVATURE_ERROR = 0.3; // Empirical: bench coupling savings.
const SLOPE_ERROR = 0.17; // Empirical: bench coupling savings.

struct Resampled {
    color: vec4f,
    // In display codes: the likely error of the result, and the range of the samples.
    blur: f32,
    contrast: f32,
}

fn resample(place: vec2f, layer: u32) -> Resampled {
    let middle = floor(place - 0.5) + 0.5;
    let t = place - middle;
    let before = SHARPNESS * t * (1.0 - t) * (t - 1.0);
    let after = SHARPNESS * t * t * (t - 1.0);
    let inner = 1.0 - before - after;
    let per_pixel = 1.0 / vec2f(textureDimensions(earlier_pictures));
    let between = (middle + (t * t * (3.0 - 2.0 * t) - before) / inner) * per_pixel;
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
    let steps = vec4f(
        max_component(abs(around[0].rgb)),
        max_component(abs(around[1].rgb)),
        max_component(abs(around[2].rgb)),
        max_component(abs(around[3].rgb)),
    );
    let contrast = max(steps.x + steps.y, steps.z + steps.w);
    let lumas = vec4f(0.2126, 0.7152, 0.0722, 0.0) * around;
    let blur = dot(t * (1.0 - t), CURVATURE_ERROR * abs(lumas.xz + lumas.yw) + SLOPE_ERROR * abs(lumas.xz - lumas.yw));
    return Resampled(center + sharpening, 255.0 * blur, 255.0 * contrast);
}
