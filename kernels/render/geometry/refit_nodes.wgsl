// Compresses the boxes that `render/geometry/refit_leaves` found into the top level's nodes.
// One invocation per entry.

#import render/geometry/refit

fn reach_at(first: u32) -> vec3f {
    return bitcast<vec3f>(
        vec3u(atomicLoad(&reaches[first]), atomicLoad(&reaches[first + 1u]), atomicLoad(&reaches[first + 2u])),
    );
}

// The low and the high corner. Those of an empty box are the wrong way round.
fn box_of(entry: u32) -> mat2x3f {
    return mat2x3f(GRID_REACH - reach_at(6u * entry), reach_at(6u * entry + 3u) - GRID_REACH);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let entry = entry_of(id);
    if 6u * entry >= arrayLength(&reaches) {
        return;
    }
    let seed = seed_texel(entry, 0u);
    if (seed.w & 3u) != ENTRY_NODE || seed.x == 0u {
        return;
    }
    let own = box_of(entry);
    let origin = vec3u(clamp((own[0] + GRID_REACH) / ORIGIN_STEP, vec3f(0.0), vec3f(16777215.0))) << vec3u(8u);
    let size = max(own[1] - grid_origin(vec4u(origin, 0u)), vec3f(ORIGIN_STEP));
    let exponents = (bitcast<vec3u>(size / 255.0) >> vec3u(23u)) + 1u - LEAST_EXPONENT;
    let header = vec4u(origin | exponents | vec3u((seed.x - 1u) << 5u, 0u, 0u), seed.w);
    // Per axis: the low sides of the first four and of the last four, and then the high ones.
    var sides = array(vec3u(0u), vec3u(0u), vec3u(0u), vec3u(0u));
    for (var child = 0u; child < 8u; child++) {
        let box = box_of((seed.w >> LINK_SHIFT) + min(child, seed.x - 1u));
        let is_empty = child >= seed.x || box[0].x > box[1].x;
        let low = select(floor((box[0] - grid_origin(header)) / grid_step(header)), vec3f(255.0), is_empty);
        let high = select(ceil((box[1] - grid_origin(header)) / grid_step(header)), vec3f(0.0), is_empty);
        let shift = vec3u(8u * (child & 3u));
        sides[child >> 2u] |= vec3u(clamp(low, vec3f(0.0), vec3f(255.0))) << shift;
        sides[2u + (child >> 2u)] |= vec3u(clamp(high, vec3f(0.0), vec3f(255.0))) << shift;
    }
    store_entry(
        entry,
        header,
        vec4u(sides[0].x, sides[1].x, sides[2].x, sides[3].x),
        vec4u(sides[0].y, sides[1].y, sides[2].y, sides[3].y),
        vec4u(sides[0].z, sides[1].z, sides[2].z, sides[3].z),
    );
}
