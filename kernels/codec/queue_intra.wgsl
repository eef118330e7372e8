// Queues the tiles where intra coding is forced or might beat inter coding.
// One invocation per tile.

#import h264/intra_queue

var<storage> macroblocks: array<Macroblock>;
// Four words per round: the workgroups of an indirect dispatch, and one unused.
var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> queue: array<u32>;

// Raw samples need no neighbour, but no other mode does without both.
fn has_a_mode(macroblock: vec2i) -> bool {
    let late = vec2(comes_too_late(macroblock, vec2i(-1, 0)), comes_too_late(macroblock, vec2i(0, -1)));
    let exists = vec2(macroblock.x > 0, is_available(macroblock, vec2i(0, -1)));
    return !any(late) || any(exists & !late) || is_dear(macroblocks[macroblock_index(macroblock)]);
}

fn enqueue(first: vec2i, members: u32) {
    if members != 0u {
        let round = round_of(first + vec2i(i32(firstTrailingBit(members)), 0));
        queue[queue_index(round, atomicAdd(&rounds[round * 4], 1u))] = pack_tile(first, members);
    }
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let y = i32(id.y);
    let start = i32(id.x) * TILE_DIAGONALS - diagonal_of(vec2i(0, y)) % TILE_DIAGONALS;
    let first = vec2i(max(start, 0), y);
    // Those that have the choice, and those that are forced.
    var members = vec2u();
    for (var macroblock = first; macroblock.x < start + TILE_DIAGONALS && in_frame(macroblock); macroblock.x++) {
        let bit = u32(tries_intra(macroblock) && has_a_mode(macroblock)) << u32(macroblock.x - first.x);
        members |= select(vec2u(bit, 0u), vec2u(0u, bit), must_be_intra(macroblock));
    }
    enqueue(first, members.x);
    enqueue(first, members.y);
}
