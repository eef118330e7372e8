// Each pixel's tolerable error in exposed luminance, blended with the threshold that it carried
// over from the last frame (Render2MPEG equations 4 and 5). One invocation per threshold.

#import display
#import perception/state

// sRGB-coded.
var picture: texture_2d<f32>;
// Zero where there is no history.
var carried_thresholds: texture_2d<f32>;
// From `perception/tolerable_error`, for the paper's model.
var distortion: texture_2d<f32>;
// From `perception/pooled_error`, for the pooled model.
var block_errors: texture_2d<f32>;
var thresholds_out: texture_storage_2d<r32float, write>;

const HISTORY_WEIGHT = 0.5; // From "Render2MPEG".
// Zero would mean "no history".
const MIN_THRESHOLD = 1e-7;

// Takes the pixel to its display code, distorts it there, and brings it back.
fn paper_error(pixel: vec2u, light: f32) -> f32 {
    let four = textureLoad(distortion, vec2u(pixel.x >> 2u, pixel.y), 0);
    let change = dot(four, vec4f(vec4u(pixel.x & 3u) == vec4u(0u, 1u, 2u, 3u)));
    let displayed = tone_curve(light, perception.tone_map);
    let distorted = srgb_decode(saturate(srgb_encode(vec3f(displayed)) + change / 255.0)).x;
    return abs(inverse_tone_curve(distorted, perception.tone_map) - inverse_tone_curve(displayed, perception.tone_map));
}

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(thresholds_out)) {
        return;
    }
    let pixel = id.xy << vec2u(THRESHOLD_SHIFT);
    let light = shown_luminance(textureLoad(picture, pixel, 0).rgb, perception.tone_map);
    var error = max(perception.relative_error * light, MIN_THRESHOLD);
    if MODEL == MODEL_PAPER {
        error = max(error, paper_error(pixel, light));
    } else if MODEL == MODEL_POOLED {
        error = max(
            error, textureLoad(block_errors, pixel >> vec2u(3u), 0).x * light_per_code(light, perception.tone_map),
        );
    }
    let carried = textureLoad(carried_thresholds, id.xy, 0).x;
    // Easing down a large drop would have the cache computed again at every step of the way.
    let has_dropped = MODEL == MODEL_POOLED && error < 0.5 * carried;
    textureStore(
        thresholds_out, id.xy, vec4f(select(error, mix(error, carried, HISTORY_WEIGHT), carried > 0.0 && !has_dropped)),
    );
}
