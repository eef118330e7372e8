// Boxes around what moved in the scene's latest steps, newest first; see `src/render/geometry/movers.rs`.

#import math
#import packing

pub const REMEMBERED_STEPS: u32 = 4;

// The first texel counts the movers of the latest one to four steps. Then each mover takes two.
var mover_table: texture_2d<f32>;

struct Mover {
    // Around where it was and where it is.
    box: Box,
    // The furthest that any of its points moved.
    travel: f32,
    // The greatest radiance that it emits.
    emission: f32,
}

// 1 for each of the latest `steps`, and 0 for the earlier ones.
fn latest_steps(steps: u32) -> vec4f {
    return vec4f(vec4u(0u, 1u, 2u, 3u) < vec4u(steps));
}

fn mover_count(steps: u32) -> u32 {
    let counts = textureLoad(mover_table, vec2u(0u), 0) * latest_steps(steps);
    return u32(max(max(counts.x, counts.y), max(counts.z, counts.w)));
}

fn mover_at(index: u32) -> Mover {
    let low = textureLoad(mover_table, vec2u(2u * index + 1u, 0u), 0);
    let high = textureLoad(mover_table, vec2u(2u * index + 2u, 0u), 0);
    return Mover(Box(low.xyz, high.xyz), low.w, high.w);
}

// Whether the way from `start` to `start + offset` comes within `margin` of a mover of the latest `steps`.
fn crosses_a_mover(start: vec3f, offset: vec3f, margin: f32, steps: u32) -> bool {
    let inverse = select(vec3f(1.0), vec3f(-1.0), offset < vec3f(0.0)) / max(abs(offset), vec3f(1e-12));
    var crosses = false;
    let movers = mover_count(steps);
    for (var index = 0u; index < movers; index++) {
        let box = mover_at(index).box;
        let low = (box.low - margin - start) * inverse;
        let high = (box.high + margin - start) * inverse;
        crosses |= max(max_component(min(low, high)), 0.0) <= min(-max_component(-max(low, high)), 1.0);
    }
    return crosses;
}

// The entry of `due` for a photon path or a record; see `src/render/lights/stagger.rs`. Runs of 64 take
// their turn together, so that a wavefront either works or waits.
fn due_steps(due: vec4u, number: u32) -> u32 {
    return dot(due, vec4u(vec4u(0u, 1u, 2u, 3u) == vec4u((number >> 6u) & 3u)));
}
