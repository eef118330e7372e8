// Queues the macroblocks where intra coding is forced or might beat inter coding.
// One invocation per macroblock.

#import h264/intra_queue
#import h264/macroblock

var<storage> macroblocks: array<Macroblock>;
// Four words per round: the workgroups of an indirect dispatch, and one unused.
var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> queue: array<u32>;

// Near the 3,072 bits of raw samples, which also keep a macroblock within the standard's limit.
const EXPENSIVE_BITS = 2500.0;

fn is_dear(index: i32) -> bool {
    return macroblocks[index].luma_cost + macroblocks[index].chroma_cost > macroblocks[index].lambda * EXPENSIVE_BITS;
}

fn tries_intra(macroblock: vec2i) -> bool {
    let index = macroblock_index(macroblock);
    return must_be_intra(macroblock) || macroblocks[index].may_be_intra == 1u || is_dear(index);
}

fn comes_too_late(macroblock: vec2i, offset: vec2i) -> bool {
    return is_available(macroblock, offset) && round_of(macroblock + offset) >= round_of(macroblock) && tries_intra(macroblock + offset);
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) || !tries_intra(macroblock) {
        return;
    }
    let cannot_wait = comes_too_late(macroblock, vec2i(-1, 0)) || comes_too_late(macroblock, vec2i(-1))
        || comes_too_late(macroblock, vec2i(0, -1)) || comes_too_late(macroblock, vec2i(1, -1));
    if !cannot_wait || is_dear(macroblock_index(macroblock)) {
        let round = round_of(macroblock);
        queue[queue_index(round, atomicAdd(&rounds[round * 4], 1u))] = pack_vector(macroblock) | select(0u, ONLY_RAW, cannot_wait);
    }
}
