// Chooses a phase's triangles, gives each chunk's their place in the list, and sizes the draws.
// The list keeps the scene's order, so that of two equal depths the same one always wins.
// One workgroup; each invocation takes a run of chunks. The step is the phase.

#import step
#import render/scan
#import render/triangle_lists

struct IndexedDraw {
    indices: atomic<u32>,
    instances: u32,
    first_index: u32,
    base_vertex: u32,
    first_instance: u32,
}

// Those that passed the last test.
var<storage, read_write> visible_triangles: array<vec4u>;
// These three have an entry per listed chunk. The last holds each word's place in the list.
var<storage> passed_triangles: array<vec4u>;
var<storage, read_write> chosen_triangles: array<vec4u>;
var<storage, read_write> first_triangles: array<vec4u>;
var<storage, read_write> draws: array<IndexedDraw>;

@compute @workgroup_size(SCAN_LANES)
fn main(@builtin(local_invocation_index) lane: u32) {
    let run = scan_run(lane, culling.chunks);
    var count = 0u;
    for (var slot = run.x; slot < run.y; slot++) {
        let state = listed_chunks[slot].state;
        var chosen = visible_triangles[state];
        if dispatch_step.index == 1u {
            visible_triangles[state] = passed_triangles[slot];
            chosen = passed_triangles[slot] & ~chosen;
        }
        chosen_triangles[slot] = chosen;
        count += dot(countOneBits(chosen), vec4u(1u));
    }

    var next = scan(lane, count).x;
    for (var slot = run.x; slot < run.y; slot++) {
        let counts = countOneBits(chosen_triangles[slot]);
        let total = dot(counts, vec4u(1u));
        first_triangles[slot] = next + vec4u(0u, counts.x, counts.x + counts.y, total - counts.w);
        let draw = listed_chunks[slot].draw;
        if slot == 0u || listed_chunks[slot - 1u].draw != draw {
            draws[draw].instances = 1u;
            draws[draw].first_index = 3u * next;
        }
        atomicAdd(&draws[draw].indices, 3u * total);
        next += total;
    }
}
