// What a view remembers of each pixel, so that it can keep its shading; see `src/render/view/history.rs`.
//
// A kept pixel is not resampled from frame to frame, which would blur it more each time. It
// remembers where it lies in one of the last two pictures, and is resampled from there, once.

#import render/view/camera

struct Reprojection {
    // A pixel `p` was, in homogeneous form, at `p + turn * p + baseline * lever`. The lever is its inverse
    // depth, or for an orthographic camera its depth over `parallel_depth`.
    turn: mat3x3f,
    baseline: vec3f,
    // How far the camera has moved, or by what angle an orthographic one has turned.
    travel: f32,
    // Takes a vector in the scene to that form, times its apparent depth.
    to_previous: mat3x3f,
    // For an orthographic camera: takes `p` and its depth to the change in that depth.
    deepening: vec4f,
    has_history: u32,
    // Without it, thresholds stay where they were on screen: the paper's first strategy.
    compensates_motion: u32,
    // This frame's thresholds over the last frame's, from the change of quantiser.
    threshold_scale: f32,
    keeps_pixels: u32,
    has_scene_changed: u32,
    // The scene's steps since the last frame, if `render/view/test_lamps` has run in this one.
    lamp_steps: u32,
    // Whether it ran in the last one.
    has_tested_lamps: u32,
    // Counts the view's frames. Modulo `EARLIER_PICTURES`, it is the layer that holds the last one.
    frame: u32,
    // In display codes: the error that a block at the frame's own QP may have.
    plain_error: f32,
}

var<uniform> reprojection: Reprojection;
// The error that each 8x8 block of the last frame could hide, in display codes.
var block_errors: texture_2d<f32>;

pub const EARLIER_PICTURES: u32 = 2;
// Decisions are stored for tiles of this many pixels each way.
const REUSE_TILE = 4u;
// In display codes. It stands for any error that is too large to keep.
const MAX_ERROR = 1023.0 / 32.0;
const MAX_OFFSET = 63.0;
// A block's error is for light that is wrong over all of it. The quantiser drops this many times
// more in single pixels.
const PIXEL_ERROR_GAIN = 1.1; // Empirical: bench coupling savings.

struct PixelHistory {
    // The place in the picture that it was resampled from, less its own; and how many frames older
    // that picture is.
    offset: vec2f,
    age: u32,
    // In display codes: how wrong that place's colour has become, and what resampling adds.
    error: f32,
    blur: f32,
    inverse_depth: f32,
    // Whether it shows a triangle that has just moved.
    is_moving: bool,
}

// What `render/view/select_pixels` decided for a tile.
struct TileDecision {
    // One bit per pixel that was kept, in raster order.
    kept: u32,
    // In display codes: how much its light changed in that frame.
    light_change: f32,
}

// Where a point was in the last frame.
struct Earlier {
    // From its place in the picture now.
    offset: vec2f,
    // Its inverse depth then, over that now.
    nearness: f32,
    was_in_front: bool,
}

// For a point that has since moved by minus `displacement`.
fn earlier_view(place: vec2f, inverse_depth: f32, displacement: vec3f) -> Earlier {
    let p = vec3f(place, 1.0);
    let moved = reprojection.to_previous * displacement;
    let per_size = 1.0 / max(camera.parallel_depth, 1e-20);
    let depth = f32(inverse_depth > 0.0) / max(inverse_depth, 1.0 / FAR_AWAY);
    let parallel = (reprojection.baseline * depth + vec3f(moved.xy, 0.0)) * per_size;
    let change = reprojection.turn * p + select(
        (reprojection.baseline + moved) * inverse_depth, parallel, is_parallel(camera),
    );
    let zoom = 1.0 / max(1.0 + change.z, 1e-9);
    let deepening = (dot(reprojection.deepening, vec4f(p, depth)) + moved.z) * inverse_depth;
    let growth = 1.0 + select(change.z, deepening, is_parallel(camera));
    let was_in_front = reprojection.has_history != 0u && growth > 0.0;
    return Earlier(
        select(vec2f(0.0), (change.xy - place * change.z) * zoom, was_in_front), 1.0 / max(growth, 1e-9), was_in_front,
    );
}

fn pack_history(history: PixelHistory) -> vec4u {
    let offset = vec2u(vec2i(clamp(history.offset, vec2f(-MAX_OFFSET), vec2f(MAX_OFFSET)) * 64.0 + 4096.5));
    let blur = u32(i32(min(history.blur * 4.0 + 0.5, 63.0)));
    let error = u32(i32(ceil(min(history.error, MAX_ERROR) * 32.0)));
    let depth = (bitcast<u32>(history.inverse_depth) + 0x1000u) >> 13u;
    return vec4u(
        offset.x | (offset.y << 13u) | (blur << 26u),
        depth | (error << 18u) | (history.age << 28u) | (u32(history.is_moving) << 31u),
        0u,
        0u,
    );
}

fn unpack_history(texel: vec2u) -> PixelHistory {
    let offset = vec2f(vec2i(vec2u(texel.x, texel.x >> 13u) & vec2u(0x1fffu)) - 4096) / 64.0;
    let error = f32(i32((texel.y >> 18u) & 1023u)) / 32.0;
    let inverse_depth = bitcast<f32>((texel.y & 0x3ffffu) << 13u);
    return PixelHistory(
        offset, (texel.y >> 28u) & 7u, error, f32(i32(texel.x >> 26u)) / 4.0, inverse_depth, (texel.y >> 31u) == 1u,
    );
}

fn pack_decision(decision: TileDecision) -> u32 {
    return decision.kept | (u32(i32(ceil(min(decision.light_change, MAX_ERROR) * 32.0))) << 16u);
}

fn unpack_decision(word: u32) -> TileDecision {
    return TileDecision(word & 0xffffu, f32(i32(word >> 16u)) / 32.0);
}

fn keeps(decision: TileDecision, pixel: vec2u) -> bool {
    return ((decision.kept >> dot(pixel % REUSE_TILE, vec2u(1u, REUSE_TILE))) & 1u) == 1u;
}

fn pixel_error(block_error: f32) -> f32 {
    return min(PIXEL_ERROR_GAIN * block_error, 0.5 * MAX_ERROR);
}

// The error that a kept pixel may have, in display codes.
fn reuse_threshold(pixel: vec2u) -> f32 {
    return pixel_error(textureLoad(block_errors, pixel >> vec2u(3u), 0).x * reprojection.threshold_scale);
}

// A bit of a fragment's entry in the list of those to be shaded: the picture holds a good guess at its
// pixel, from an earlier frame in which the lamps' shadows there were the same.
const IS_PREDICTED = 1u << 31u;
