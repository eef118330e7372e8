// The blur of a thin lens, gathered from a picture that was taken through a pinhole.
//
// What is about as blurred as the pixel, or lies behind it, is averaged over the pixel's own circle of
// confusion. What lies well in front covers a share of that, by its own circle.
// The importer supplies `sharp_at`.

#import math
#import render/view/visibility

struct Lens {
    // In pixels: the radius of the circle of confusion for the background. Zero for a pinhole.
    blur: f32,
    focus_depth: f32,
}

var<uniform> lens: Lens;

// In heights of the picture. It bounds how far a pixel looks for what may cover it.
const WIDEST_BLUR = 0.04;
const SEARCH_TAPS = 12.0;
const MOST_TAPS = 64.0;
const GOLDEN_ANGLE = 2.399963;

// The radius in pixels. It is negative in front of the plane of focus.
fn confusion_at(pixel: vec2u) -> f32 {
    let widest = WIDEST_BLUR * f32(camera.size.y);
    return clamp(lens.blur * (1.0 - lens.focus_depth * depths_at(pixel).nearest), -widest, widest);
}

fn tap_at(pixel: vec2u, tap: f32, radius: f32) -> vec2u {
    let offset = radius * vec2f(cos(GOLDEN_ANGLE * tap), sin(GOLDEN_ANGLE * tap));
    return vec2u(clamp(vec2f(pixel) + 0.5 + offset, vec2f(0.0), vec2f(camera.size) - 0.5));
}

// How far off the things lie whose blur reaches the pixel from in front.
fn covering_reach(pixel: vec2u, own: f32) -> f32 {
    var reach = 0.0;
    for (var tap = select(SEARCH_TAPS, 0.5, lens.blur * (abs(own) + 1.0) > 0.0); tap < SEARCH_TAPS; tap += 1.0) {
        let share = tap / SEARCH_TAPS;
        let radius = share * share * WIDEST_BLUR * f32(camera.size.y);
        let other = confusion_at(tap_at(pixel, tap, radius));
        reach = max(reach, select(0.0, abs(other), other < own && abs(other) > 0.5 * radius));
    }
    return reach;
}

fn defocused(pixel: vec2u) -> vec4f {
    let own = confusion_at(pixel);
    let size = max(abs(own), covering_reach(pixel, own));
    let reach = size + 0.5;
    // Taps crowd towards the middle, where a small circle needs them.
    let taps = min(floor(6.0 * size * reach), MOST_TAPS);
    var sum = sharp_at(pixel);
    var weight = 1.0;
    var front = vec4f(0.0);
    var cover = 0.0;
    for (var tap = 0.5; tap < taps; tap += 1.0) {
        let radius = mix(0.5, reach, tap / taps);
        let area = 2.0 * PI * radius * size / taps;
        let place = tap_at(pixel, tap, radius);
        let other = confusion_at(place);
        let light = sharp_at(place);
        let is_cover = other < own - 1.0;
        let circle = select(abs(own), abs(other), is_cover);
        let share = area * saturate(circle + 0.5 - radius);
        let own_share = select(share, 0.0, is_cover);
        let front_share = select(0.0, share / max(PI * circle * circle, 1.0), is_cover);
        sum += own_share * light;
        weight += own_share;
        front += front_share * light;
        cover += front_share;
    }
    return mix(sum / weight, front / max(cover, 1e-9), min(cover, 1.0));
}
