// The first round of probes: the proposals, and two fallbacks for shadows and highlights, which
// do not move with the surface under them. Those are no motion, and the last frame's choice.
// A macroblock that the renderer kept gets the proposals alone.
// One invocation per macroblock.

#import h264/candidates
#import h264/proposals

var proposals: texture_2d<u32>;
// Still holds the last frame's vectors.
var<storage> macroblocks: array<Macroblock>;
var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> queues: array<u32>;

fn list(macroblock: vec2i, probe: i32, vectors: vec4u) {
    candidates[candidate_index(macroblock, FIRST_PROBE + probe)].vectors = legal_vectors(macroblock, vectors, vec2i(0));
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let index = macroblock_index(macroblock);
    let is_kept = skips_search(proposals, macroblock);
    let round = select(0u, KEPT_ROUND, is_kept);
    let place = atomicAdd(&rounds[round * 4u + 3u], 1u);
    atomicMax(&rounds[round * 4u], place / select(MACROBLOCKS_PER_SCORE, KEPT_PER_SCORE, is_kept) + 1u);
    queues[probe_queue_index(round, place)] = pack_vector(macroblock);
    let whole = unpack_proposal(textureLoad(proposals, macroblock * 2, 0)).whole;
    var own = vec4u();
    for (var quadrant = 0u; quadrant < 4u; quadrant++) {
        let offset = quadrant_offset(quadrant);
        let vector = unpack_proposal(textureLoad(proposals, macroblock * 2 + offset, 0)).vector;
        own = vec4u(own.yzw, pack_vector(vector));
        // A proposal that says nothing new gives way to the last choice of a neighbour.
        let side = select(vec2i(0, offset.y * 2 - 1), vec2i(offset.x * 2 - 1, 0), offset.x == offset.y);
        let borrowed = macroblocks[macroblock_index(macroblock + side)].vectors[3u - quadrant];
        list(macroblock, 4 + i32(quadrant), vec4u(select(own.w, borrowed, all(abs(vector - whole) <= vec2i(1)))));
    }
    for (var probe = 0; probe < 4; probe++) {
        let uniform_vectors = vec4u(select(pack_vector(whole), 0u, probe == 1));
        let is_uniform = probe == 0 || (probe == 1 && !is_kept);
        list(macroblock, probe, select(select(own, macroblocks[index].vectors, probe == 3), uniform_vectors, is_uniform));
    }
    if is_kept {
        for (var slot = 0; slot < CANDIDATES; slot++) {
            candidates[candidate_index(macroblock, slot)].costs = array(FORBIDDEN, FORBIDDEN, FORBIDDEN, FORBIDDEN);
        }
    }
}
