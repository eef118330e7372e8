// Writes the indices of the triangles that `render/count_triangles` chose.
// One invocation per word of a chunk's bits.

#import faults
#import render/triangle_lists

var<storage> chosen_triangles: array<u32>;
var<storage> first_triangles: array<u32>;
var<storage, read_write> indices: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= 4u * culling.chunks {
        return;
    }
    let first = listed_chunks[id.x >> 2u].first_triangle + 32u * (id.x & 3u);
    var next = 3u * first_triangles[id.x];
    for (var bits = chosen_triangles[id.x]; bits != 0u; bits &= bits - 1u) {
        let corner = 3u * (first + firstTrailingBit(bits));
        indices[next] = corner;
        indices[next + 1u] = corner + 1u;
        indices[next + 2u] = corner + 2u;
        next += 3u;
    }
    if next > arrayLength(&indices) {
        raise_fault(FAULT_OVERFLOW);
    }
}
