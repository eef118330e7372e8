// Picks the likely partition from the proposals' costs, and lists its vectors' neighbours.
// True motion is not always the best prediction: the reference has been filtered and quantised.
// One invocation per macroblock.

#import h264/block
#import h264/candidates

var<storage> macroblocks: array<Macroblock>;

// A guess at the price of one more vector, before any neighbour is known.
const EXTRA_VECTOR_BITS = 8.0;

// The best vector so far for each quadrant under one partition, and its share of the cost.
struct Choice {
    vectors: vec4u,
    costs: vec4f,
}

fn improve(choice: Choice, vectors: vec4u, costs: vec4f) -> Choice {
    return Choice(select(choice.vectors, vectors, costs < choice.costs), min(choice.costs, costs));
}

fn cheaper(a: Choice, b: Choice, extra_cost: f32) -> Choice {
    if sum4(b.costs) + extra_cost < sum4(a.costs) {
        return Choice(b.vectors, b.costs + 0.25 * extra_cost);
    }
    return a;
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    var whole = Choice(vec4u(), vec4f(FORBIDDEN));
    var rows = whole;
    var columns = whole;
    var quadrants = whole;
    for (var slot = 0; slot < PROPOSED_CANDIDATES; slot++) {
        let vectors = candidate_vectors(candidate_index(macroblock, slot));
        let costs = candidate_costs(candidate_index(macroblock, slot));
        whole = improve(whole, vectors, vec4f(0.25 * sum4(costs)));
        rows = improve(rows, vectors, 0.5 * (costs + costs.yxwz));
        columns = improve(columns, vectors, 0.5 * (costs + costs.zwxy));
        quadrants = improve(quadrants, vectors, costs);
    }
    let price = lambda_at(macroblocks[macroblock_index(macroblock)].qp) * EXTRA_VECTOR_BITS;
    let best = cheaper(cheaper(cheaper(whole, rows, price), columns, price), quadrants, 3.0 * price).vectors;

    for (var slot = PROPOSED_CANDIDATES; slot < CANDIDATES; slot++) {
        // The places of a 3x3 square but its centre.
        let place = slot - PROPOSED_CANDIDATES + i32(slot - PROPOSED_CANDIDATES >= 4);
        let offset = vec2i(place % 3, place / 3) - 1;
        candidates[candidate_index(macroblock, slot)].vectors = array(
            pack_vector(legal_vector(macroblock, unpack_vector(best.x) + offset)),
            pack_vector(legal_vector(macroblock, unpack_vector(best.y) + offset)),
            pack_vector(legal_vector(macroblock, unpack_vector(best.z) + offset)),
            pack_vector(legal_vector(macroblock, unpack_vector(best.w) + offset)),
        );
    }
}
