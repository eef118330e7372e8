// Tests triangles against the furthest depths of what has been drawn. Depth is reversed.

#import math
#import render/queue
#import render/triangle_lists

// Per 4x4 and per 16x16 pixels.
var fine_depths: texture_2d<f32>;
var coarse_depths: texture_2d<f32>;
var<storage, read_write> passed_triangles: array<atomic<u32>>;

// A triangle that needs more look-ups than this is simply drawn.
const MAX_LOOK_UPS = 12u; // Empirical: bench frame.
// In pixels: the rasteriser may snap a corner this far.
const SNAPPING = 0.07;
// A triangle must not hide itself through rounding.
const DEPTH_MARGIN = 1.0005;

// A part of the depth target, whose samples lie on a grid of `samples` each way in a pixel.
struct Viewport {
    corner: vec2f,
    size: vec2f,
    samples: f32,
}

fn is_hidden(low: vec2u, high: vec2u, nearest: f32) -> bool {
    let fine_span = (high >> vec2u(2u)) - (low >> vec2u(2u)) + 1u;
    let is_fine = fine_span.x * fine_span.y <= MAX_LOOK_UPS;
    let shift = vec2u(select(4u, 2u, is_fine));
    let first = low >> shift;
    let last = high >> shift;
    var hides = (last.x - first.x + 1u) * (last.y - first.y + 1u) <= MAX_LOOK_UPS;
    for (var texel = first; hides && texel.y <= last.y;) {
        let fine = textureLoad(fine_depths, texel, 0).x;
        let coarse = textureLoad(coarse_depths, select(texel, vec2u(0u), is_fine), 0).x;
        hides = select(coarse, fine, is_fine) > nearest * DEPTH_MARGIN;
        texel = select(texel + vec2u(1u, 0u), vec2u(first.x, texel.y + 1u), texel.x == last.x);
    }
    return hides;
}

// `corners` are in clip space.
fn may_show(corners: mat3x4f, viewport: Viewport) -> bool {
    let clip = transpose(corners);
    let w = clip[3];
    let is_outside = any(vec4(all(clip[0] > w), all(clip[0] < -w), all(clip[1] > w), all(clip[1] < -w)));
    let is_clipped = any(w <= clip[2]);
    let scale = 1.0 / max(w, vec3f(1e-9));
    let x = clip[0] * scale;
    let y = -clip[1] * scale;
    let depths = clip[2] * scale;
    let half_size = 0.5 * viewport.size;
    let low = clamp((vec2f(-max_component(-x), -max_component(-y)) + 1.0) * half_size - SNAPPING, vec2f(0.0), viewport.size - 0.01);
    let high = clamp((vec2f(max_component(x), max_component(y)) + 1.0) * half_size + SNAPPING, vec2f(0.0), viewport.size - 0.01);
    let misses_samples = any(round(low * viewport.samples) == round(high * viewport.samples));
    if is_outside || is_clipped || misses_samples {
        return !is_outside && is_clipped;
    }
    return !is_hidden(vec2u(viewport.corner + low), vec2u(viewport.corner + high), max_component(depths));
}

fn mark_passed(chunk: u32, lane: u32) {
    atomicOr(&passed_triangles[4u * chunk + (lane >> 5u)], 1u << (lane & 31u));
}

// Whether an invocation has a triangle to test, in a dispatch of one workgroup per listed chunk.
fn has_triangle(chunk: u32, lane: u32) -> bool {
    return chunk < culling.chunks && lane < listed_chunks[chunk].triangles;
}
