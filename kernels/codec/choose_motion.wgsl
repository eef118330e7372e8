// Chooses each macroblock's partition and vectors, or the vector of a skip.
//
// What a vector costs, and which one is free, depends on the neighbours' choices. So this runs
// diagonal by diagonal and prices vectors as the stream will. It predicts with only two more
// vectors, both from the neighbours; the rest is looked up in the table of candidates.
// One workgroup per run of macroblocks on the step's diagonal; each lane holds two candidates.

#import step
#import h264/candidates
#import h264/estimate
#import h264/lanes
#import h264/reference
#import h264/vector_prediction

var source: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;
// One round of offers for each partition of each shape.
var<workgroup> best_offers: array<atomic<u32>, 9>;
var<workgroup> offered_vectors: array<array<u32, 8>, 9>;
var<workgroup> least_quadrant_costs: array<atomic<u32>, 4>;

// Macroblocks in a row that one workgroup takes in turn, which halves the number of dispatches.
// Each row trails the one above by a run and one macroblock.
const RUN = 3;
// What each shape costs more than a skip, with all its vectors as predicted.
const SHAPE_BITS = vec4f(3.0, 6.0, 6.0, 11.0);
// A split is not tried unless it could gain this much more than its shape costs.
const HOPELESS_MARGIN_BITS = 3.0;

struct Entry {
    vectors: vec4u,
    costs: vec4f,
}

struct Offer {
    vector: u32,
    cost: f32,
}

fn neighbour(macroblock: vec2i, quadrant: u32) -> Neighbour {
    let vector = unpack_vector(macroblocks[macroblock_index(macroblock)].vectors[quadrant]);
    let inside = select(Neighbour(vector, HAS_VECTOR), Neighbour(0, 0, HAS_NO_VECTOR), must_be_intra(macroblock));
    return select(Neighbour(0, 0, OUTSIDE), inside, in_frame(macroblock));
}

fn surroundings(at: vec2i) -> Surroundings {
    return Surroundings(
        array(neighbour(at - vec2i(1, 0), 1u), neighbour(at - vec2i(1, 0), 3u)),
        array(neighbour(at - vec2i(0, 1), 2u), neighbour(at - vec2i(0, 1), 3u)),
        neighbour(at - 1, 3u),
        neighbour(at + vec2i(1, -1), 2u),
    );
}

// What `entry` would cost the partition that has the quadrants `members` and starts at `first`.
fn offer(entry: Entry, members: vec4<bool>, first: u32, predicted: vec2i, lambda: f32) -> Offer {
    let vector = pick_word(entry.vectors, i32(first));
    let cost = sum4(select(vec4f(0.0), entry.costs, members)) + lambda * vector_bits(unpack_vector(vector) - predicted);
    return Offer(vector, select(cost, FORBIDDEN, any(members & (entry.vectors != vec4u(vector)))));
}

fn best_offer(lane: u32, round: u32, a: Offer, b: Offer) -> Offer {
    atomicMax(&best_offers[round], bid(min(a.cost, b.cost), lane));
    offered_vectors[round][lane] = select(a.vector, b.vector, b.cost < a.cost);
    workgroupBarrier();
    let winner = winner_of(atomicLoad(&best_offers[round]));
    return Offer(offered_vectors[round][winner.lane], winner.cost);
}

// What the macroblock would cost if each quadrant had its best vector for free.
fn least_cost(costs: vec4f) -> f32 {
    atomicMax(&least_quadrant_costs[0], bid(costs.x, 0u));
    atomicMax(&least_quadrant_costs[1], bid(costs.y, 0u));
    atomicMax(&least_quadrant_costs[2], bid(costs.z, 0u));
    atomicMax(&least_quadrant_costs[3], bid(costs.w, 0u));
    workgroupBarrier();
    return winner_of(atomicLoad(&least_quadrant_costs[0])).cost + winner_of(atomicLoad(&least_quadrant_costs[1])).cost
        + winner_of(atomicLoad(&least_quadrant_costs[2])).cost + winner_of(atomicLoad(&least_quadrant_costs[3])).cost;
}

fn choose(macroblock: vec2i, lane: u32) {
    let index = macroblock_index(macroblock);
    let lambda = lambda_at(macroblocks[index].qp);
    let around = surroundings(macroblock);

    // Four lanes try the skip's vector, and four the most promising other neighbour's.
    let predicted = predicted_vector(around, vec4u(), INTER_16X16, 0u);
    let skip = skip_vector(around, predicted);
    let beside = select(around.left[1].xy, around.above[1].xy, all(around.left[1].xy == skip));
    let inherited = legal_vector(macroblock, select(skip, select(predicted, beside, all(predicted == skip)), lane >= 4u));
    let texel = macroblock * 4 + quadrant_offset(lane & 3u) * 2;
    let residual = difference8(load_packed8(source, texel), predict_luma(texel, inherited));
    let inherited_costs = gather4(lane, estimate_cost(residual, lambda));
    publish(lane, energy8(residual));
    let skip_cost = select(FORBIDDEN, sum4(four_published(0u)), all(legal_vector(macroblock, skip) == skip));

    // Lanes 0 and 4 have room for those two.
    let first = candidate_index(macroblock, i32(lane));
    let second = candidate_index(macroblock, min(7 + i32(lane) - i32(lane > 4u), CANDIDATES - 1));
    let is_inherited = (lane & 3u) == 0u;
    let a = Entry(candidate_vectors(first), candidate_costs(first));
    let b = Entry(
        select(candidate_vectors(second), vec4u(pack_vector(inherited)), is_inherited),
        select(candidate_costs(second), inherited_costs, is_inherited),
    );

    var best_kind = INTER_16X16;
    var best_vectors = vec4u(pack_vector(skip));
    var best_cost = skip_cost;
    var best_bits = 0.0;
    let least = least_cost(min(a.costs, b.costs));
    var round = 0u;
    for (var kind = INTER_16X16; kind <= INTER_8X8; kind++) {
        var bits = pick(SHAPE_BITS, i32(kind));
        if agree(lane, least + lambda * (bits + HOPELESS_MARGIN_BITS * f32(kind != INTER_16X16)) >= best_cost) {
            break;
        }
        // Quadrants that agree in these bits of their number share a partition.
        let split = ((kind & 1u) << 1u) | (kind >> 1u);
        var vectors = vec4u();
        var cost = lambda * bits;
        for (var quadrant = 0u; quadrant <= split; quadrant += select(1u, 2u, kind == INTER_16X8)) {
            let members = (vec4u(0u, 1u, 2u, 3u) & vec4u(split)) == vec4u(quadrant);
            let expected = predicted_vector(around, vectors, kind, quadrant);
            let winner = best_offer(lane, round, offer(a, members, quadrant, expected, lambda), offer(b, members, quadrant, expected, lambda));
            vectors = select(vectors, vec4u(winner.vector), members);
            bits += vector_bits(unpack_vector(winner.vector) - expected);
            cost += winner.cost;
            round++;
        }
        if cost < best_cost {
            best_kind = kind;
            best_vectors = vectors;
            best_cost = cost;
            best_bits = bits;
        }
    }
    if lane == 0u {
        let can_skip = all(best_vectors == vec4u(pack_vector(skip)));
        macroblocks[index].kind = best_kind;
        macroblocks[index].vectors = best_vectors;
        macroblocks[index].can_skip = u32(can_skip);
        macroblocks[index].motion_bits = select(best_bits, 0.0, can_skip);
    }
}

@compute @workgroup_size(8)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let front = RUN * i32(dispatch_step.index);
    let row = max(front - frame.macroblocks.x + RUN + 1, 0) / (RUN + 1) + i32(group.x);
    let first = front - (RUN + 1) * row;
    for (var column = max(first, 0); column < min(first + RUN, frame.macroblocks.x); column++) {
        choose(vec2i(column, row), lane);
        // The next macroblock reads this one's vectors, and needs fresh auctions.
        storageBarrier();
        workgroupBarrier();
        atomicStore(&best_offers[lane], 0u);
        atomicStore(&best_offers[8], 0u);
        atomicStore(&least_quadrant_costs[lane & 3u], 0u);
    }
}
