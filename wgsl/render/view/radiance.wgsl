// What shading leaves of each fragment, and how a pixel's fragments become its colour.

#import render/view/background
#import render/view/camera
#import packing

// Slopes are relative to a fragment's luminance plus this.
const SLOPE_FLOOR = 0.01; // Empirical: bench coupling savings.

struct Radiance {
    // Exposed.
    color: vec3f,
    // The share of the background that shows; see `render/view/background`.
    clearness: f32,
    // From `coverage_error`.
    coverage_error: i32,
    samples: u32,
    // How quickly the colour changes as the view turns, from `pack_slope`.
    view_slope: u32,
    // Zero, or what rays have yet to add; see `pack_traced_share`.
    traced: u32,
}

// In these steps of a pixel: how much more a distant mask covers than its samples do.
const COVERAGE_STEP = 1.0 / 32.0;

// Where they are far apart, it is the triangle's edge that has taken the samples.
fn coverage_error(coverage: f32, samples: u32) -> i32 {
    let steps = i32(round((coverage - 0.25 * f32(countOneBits(samples))) / COVERAGE_STEP));
    return select(0, steps, coverage >= 0.0 && abs(steps) <= 7);
}

// In half stops from 0 to 31, rounded up. Zero stands for none.
fn pack_slope(slope: f32) -> u32 {
    return u32(clamp(2.0 * log2(max(slope, 1e-3)) + 7.0, 0.0, 31.0));
}

fn unpack_slope(code: f32) -> f32 {
    return min(code, 1.0) * exp2(0.5 * code - 3.0);
}

fn pack_radiance(light: Radiance) -> vec4u {
    var halves = pack_halves(vec4f(light.color, 0.0));
    if HAS_BACKGROUND {
        halves = vec2u(pack_color(light.color), pack2x16unorm(vec2f(light.clearness, 0.0)));
    }
    let rest = u32(light.coverage_error + 8) | (light.traced << 4u) | (light.samples << 7u) | (light.view_slope << 11u);
    return vec4u(halves.x, halves.y | (rest << 16u), 0u, 0u);
}

fn radiance_in(fragments: texture_2d<u32>, texel: vec2u) -> Radiance {
    let words = textureLoad(fragments, texel, 0).xy;
    var color = unpack_halves(vec2u(words.x, words.y & 0xffffu));
    if HAS_BACKGROUND {
        color = vec4f(unpack_color(words.x), unpack2x16unorm(words.y).x);
    }
    return Radiance(
        color.rgb,
        color.a,
        i32((words.y >> 16u) & 15u) - 8,
        (words.y >> 23u) & 15u,
        words.y >> 27u,
        (words.y >> 20u) & 7u,
    );
}

struct Composed {
    // With its clearness.
    radiance: vec4f,
    // From `matted`. Fragments are tone mapped before they are mixed, or bright edges would stay jagged.
    displayed: vec4f,
    view_slope: u32,
}

// The second fragment's share of a pixel.
fn second_share(main: Radiance, second: Radiance) -> f32 {
    return saturate(
        1.0 - 0.25 * f32(countOneBits(main.samples)) + COVERAGE_STEP * f32(second.coverage_error - main.coverage_error),
    );
}

fn compose(fragments: texture_2d<u32>, pixel: vec2u, tone_map: u32) -> Composed {
    let main = radiance_in(fragments, pixel);
    let second = radiance_in(fragments, pixel + vec2u(0u, select(camera.size.y, 0u, main.samples == 15u)));
    let share = second_share(main, second);
    let displayed = mix(
        matted(main.color, main.clearness, tone_map), matted(second.color, second.clearness, tone_map), share,
    );
    let radiance = mix(vec4f(main.color, main.clearness), vec4f(second.color, second.clearness), share);
    return Composed(radiance, displayed, max(main.view_slope, second.view_slope));
}
