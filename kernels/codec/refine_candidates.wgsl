// Keeps the best of the last round's probes, and sends out eight more where they may pay.
//
// True motion is not always the best prediction: the reference has been filtered and quantised,
// edges are aliased, and light moves over surfaces. Cheap macroblocks get no more probes, most
// get the nearest quarter pixels, and dear ones go on. The last rounds look further afield, and
// run only if few macroblocks are left, as where a shadow crosses a still view.
// One invocation per macroblock of the last round; the step is the new round.

#import step
#import h264/along_edge
#import h264/shapes

var source: texture_2d<u32>;
var<storage> macroblocks: array<Macroblock>;
var<storage, read_write> rounds: array<atomic<u32>>;
var<storage, read_write> queues: array<u32>;

// A search has looked far and wide already, so it gets only the nearest quarter pixels.
override FOLLOWS_SEARCH: bool;

// Probes surround the best vectors of the whole macroblock, of its best split, or of either.
const WHOLE = 0;
const SPLIT = 1;
const EITHER = 2;
const ALONG_EDGE = 3;

// The probes' distance in quarter pixels, and where they go. For dear macroblocks, from round 1 on.
const NEAREST = vec2i(1, EITHER);
const PATTERNS = array(
    vec2i(0, ALONG_EDGE), vec2i(2, EITHER), NEAREST,
    vec2i(20, WHOLE), vec2i(8, WHOLE), vec2i(4, EITHER), vec2i(2, EITHER), NEAREST,
);
const FIRST_SPARE_ROUND = 4u;
// "Few" is at most one macroblock in this many.
const FEW = 8u;
// At QP 28. A coarser quantiser leaves fewer bits in every macroblock, so the bounds follow it.
const CHEAP_BITS = 14.0;
const DEAR_BITS = 40.0;
const QP_PER_HALVING = 10.0;

fn keep(index: i32, vectors: vec4u, costs: vec4f) {
    candidates[index] = Candidate(array(vectors.x, vectors.y, vectors.z, vectors.w), array(costs.x, costs.y, costs.z, costs.w));
}

fn absorb_probes(table: i32, is_first: bool, lambda: f32) -> Shapes {
    let proposal = unpack_vector(candidates[table + select(FIRST_KEPT_PROBE, FIRST_PROBE, is_first)].vectors[0]);
    var best = no_shapes();
    var slot = select(0, FIRST_PROBE, is_first);
    while slot < CANDIDATES {
        let vectors = candidate_vectors(table + slot);
        let costs = candidate_costs(table + slot);
        best = consider(best, vectors, costs, proposal, lambda);
        let kept_slot = slot - FIRST_PROBE + FIRST_KEPT_PROBE;
        if is_first && kept_slot < FIRST_PROBE {
            keep(table + kept_slot, vectors, costs);
        }
        slot = select(slot + 1, FIRST_PROBE, slot + 1 == FIRST_KEPT_PROBE);
    }
    keep(table, best.whole.vectors, best.whole.costs);
    keep(table + 1, best.rows.vectors, best.rows.costs);
    keep(table + 2, best.columns.vectors, best.columns.costs);
    keep(table + 3, best.quadrants.vectors, best.quadrants.costs);
    return best;
}

fn nearest_whole_pixels(vectors: vec4u) -> vec4u {
    return ((vectors + 2u) & vec4u(0xfffcu)) | ((vectors + 0x20000u) & vec4u(0xfffc0000u));
}

fn send_probes(macroblock: vec2i, best: Shapes, pattern: vec2i, lambda: f32) {
    let split = best_split(best, lambda).vectors;
    var centres = select(select(best.whole.vectors, split, pattern.y == SPLIT), best_shape(best, lambda).vectors, pattern.y == EITHER);
    centres = select(centres, nearest_whole_pixels(centres), pattern.x >= 4);
    let centre = unpack_vector(centres.x);

    // The edge that matters is the one in the dearest quadrants.
    var tensor = vec3f();
    for (var quadrant = 0u; quadrant < 4u && pattern.y == ALONG_EDGE; quadrant++) {
        let block = load_packed8(source, macroblock * 4 + quadrant_offset(quadrant) * 2);
        tensor += pick(best.whole.costs, i32(quadrant)) * structure_tensor(block);
    }
    let edge = main_edge(tensor);
    for (var probe = 0; probe < 8; probe++) {
        // The cells of a 3x3 square but its centre.
        let cell = probe + i32(probe >= 4);
        var offset = (vec2i(cell % 3, cell / 3) - 1) * pattern.x;
        if pattern.y == ALONG_EDGE {
            offset = along_edge(edge, centre, probe, frame.number + u32(macroblock.x + macroblock.y)) - centre;
        }
        candidates[candidate_index(macroblock, FIRST_PROBE + probe)].vectors = legal_vectors(macroblock, centres, offset);
    }
}

@compute @workgroup_size(16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let round = dispatch_step.index;
    let remaining = atomicLoad(&rounds[round * 4u - 1u]);
    let are_few = remaining * FEW <= u32(frame.macroblocks.x * frame.macroblocks.y);
    if id.x >= remaining || (round >= FIRST_SPARE_ROUND && !are_few) {
        return;
    }
    let macroblock = unpack_vector(queues[probe_queue_index(round - 1u, id.x)]);
    let qp = macroblocks[macroblock_index(macroblock)].qp;
    let lambda = lambda_at(qp);
    let best = absorb_probes(candidate_index(macroblock, 0), round == 1u, lambda);

    let bits = sum4(best_shape(best, lambda).scores) / lambda * exp2(f32(qp - 28) / QP_PER_HALVING);
    let is_dear = bits > select(DEAR_BITS, CHEAP_BITS, are_few) && !FOLLOWS_SEARCH;
    if is_dear || (bits > CHEAP_BITS && round == 1u) {
        let place = atomicAdd(&rounds[round * 4u + 3u], 1u);
        atomicMax(&rounds[round * 4u], place / MACROBLOCKS_PER_SCORE + 1u);
        queues[probe_queue_index(round, place)] = pack_vector(macroblock);
        send_probes(macroblock, best, select(NEAREST, PATTERNS[round - 1u], is_dear), lambda);
    }
}
