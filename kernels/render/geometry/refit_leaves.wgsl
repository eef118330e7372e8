// Writes the top level's instances and deformed triangles as they are now, and grows the boxes of
// all their ancestors. No invocation waits for another, so any depth takes one dispatch.
// One invocation per entry.

#import render/geometry/refit
#import render/geometry/triangles

// Covers the rounding of a reach.
const MARGIN = 1e-6;

// Returns whether the box grew. If it did not, another invocation carries a larger one upwards.
fn grow(first: u32, reach: vec3f) -> bool {
    let words = bitcast<vec3u>(clamp(reach + MARGIN, vec3f(MARGIN), vec3f(2.0 * GRID_REACH)));
    let before = vec3u(
        atomicMax(&reaches[first], words.x),
        atomicMax(&reaches[first + 1u], words.y),
        atomicMax(&reaches[first + 2u], words.z),
    );
    return any(before < words);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let entry = entry_of(id);
    if 6u * entry >= arrayLength(&reaches) {
        return;
    }
    let header = seed_texel(entry, 0u);
    let kind = header.w & 3u;
    if kind == ENTRY_NODE {
        return;
    }
    var low = bitcast<vec3f>(seed_texel(entry, 1u).xyz);
    var high = bitcast<vec3f>(seed_texel(entry, 2u).xyz);
    let instance = instance_at(header.x);
    if kind == ENTRY_INSTANCE {
        let transform = transform_in(instance_table, header.x);
        let middle = transform * vec4f(0.5 * (low + high), 1.0);
        let half_size = mat3x3f(abs(transform[0]), abs(transform[1]), abs(transform[2])) * (0.5 * (high - low));
        low = middle - half_size;
        high = middle + half_size;
        let inverse = inverse_of(transform);
        let rows = transpose(mat4x3f(inverse[0], inverse[1], inverse[2], -(inverse * transform[3])));
        // In the mesh's own coordinates, nothing is mirrored.
        let own = vec4u(header.xy, instance.flags & ~INSTANCE_MIRRORED, header.w);
        store_entry(entry, own, bitcast<vec4u>(rows[0]), bitcast<vec4u>(rows[1]), bitcast<vec4u>(rows[2]));
    } else if HAS_DEFORMATION && kind == ENTRY_TRIANGLE {
        let vertices = vertices_of(instance, header.y);
        let a = vertex_texel(vertices.x);
        let b = vertex_texel(vertices.y);
        let c = vertex_texel(vertices.z);
        low = min(bitcast<vec3f>(a.xyz), min(bitcast<vec3f>(b.xyz), bitcast<vec3f>(c.xyz)));
        high = max(bitcast<vec3f>(a.xyz), max(bitcast<vec3f>(b.xyz), bitcast<vec3f>(c.xyz)));
        let normal = bitcast<vec3u>(
            unit_or_zero(
                cross(bitcast<vec3f>(b.xyz) - bitcast<vec3f>(a.xyz), bitcast<vec3f>(c.xyz) - bitcast<vec3f>(a.xyz)),
            ),
        );
        store_entry(
            entry,
            vec4u(header.xy, instance.flags, header.w),
            vec4u(a.xyz, normal.x),
            vec4u(b.xyz, normal.y),
            vec4u(c.xyz, normal.z),
        );
    }
    var at = select(entry, NO_PARENT, kind != ENTRY_FIXED && instance_has(instance, INSTANCE_HIDDEN));
    while at != NO_PARENT {
        let has_sunk = grow(6u * at, GRID_REACH - low);
        let has_risen = grow(6u * at + 3u, GRID_REACH + high);
        at = select(NO_PARENT, seed_texel(at, 1u).w, has_sunk || has_risen);
    }
}
