// Chooses each macroblock's partition and vectors, or the vector of a skip.
//
// What a vector costs, and which one is free, depends on the neighbours' choices. So the diagonals
// are dealt out to a few passes, and most macroblocks see their neighbours' final vectors. Those of
// the first passes see the provisional ones of `codec/refine_candidates`, and the host works out
// the true differences afterwards. Only two more vectors are predicted with, both from the
// neighbours; the rest is looked up in the table of candidates.
// Four invocations per macroblock of the step's pass. Each predicts a quadrant, then costs a shape.

#import step
#import h264/candidates
#import h264/estimate
#import h264/lanes
#import h264/reference
#import h264/vector_prediction

var source: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// What each shape costs more than a skip, with all its vectors as predicted.
const SHAPE_BITS = vec4f(3.0, 6.0, 6.0, 11.0); // Empirical: bench encoder.
// For leaving a provisional vector that a later macroblock has built on.
const MISPREDICTION_BITS = 2.0; // Empirical: bench encoder.

struct CandidateEntry {
    vectors: vec4u,
    costs: vec4f,
}

// A partition, and what its vector will be coded against.
struct Demand {
    first: i32,
    members: vec4<bool>,
    predicted: array<vec2i, MOST_REFERENCES>,
    lambda: f32,
}

struct VectorOption {
    vector: u32,
    cost: f32,
    bits: f32,
}

fn neighbour(macroblock: vec2i, offset: vec2i, quadrant: u32) -> Inter {
    let inter = unpack_inter(macroblocks[macroblock_index(macroblock + offset)].vectors[quadrant]);
    let inside = select(inter, Inter(0, 0, IS_INTRA), must_be_intra(macroblock + offset));
    return select(Inter(0, 0, OUTSIDE), inside, is_available(macroblock, offset));
}

fn surroundings(at: vec2i) -> NeighbourBlocks {
    return NeighbourBlocks(
        array(neighbour(at, vec2i(-1, 0), 1u), neighbour(at, vec2i(-1, 0), 3u)),
        array(neighbour(at, vec2i(0, -1), 2u), neighbour(at, vec2i(0, -1), 3u)),
        neighbour(at, vec2i(-1), 3u),
        neighbour(at, vec2i(1, -1), 2u),
    );
}

fn entry_at(macroblock: vec2i, slot: i32) -> CandidateEntry {
    return CandidateEntry(candidate_words(macroblock, slot), kept_costs(macroblock, slot));
}

// The entry's quadrants must agree within the partition.
fn better_offer(best: VectorOption, entry: CandidateEntry, demand: Demand) -> VectorOption {
    let vector = pick_word(entry.vectors, demand.first);
    let inter = unpack_inter(vector);
    let predicted = select(select(demand.predicted[0], demand.predicted[1], inter.z == 1), demand.predicted[2], inter.z == 2);
    let bits = vector_bits(inter.xy - predicted) + reference_bits(inter.z);
    let cost = sum4(select(vec4f(0.0), entry.costs, demand.members)) + demand.lambda * bits;
    let wins = cost < best.cost && !any(demand.members & (entry.vectors != vec4u(vector)));
    return VectorOption(select(best.vector, vector, wins), select(best.cost, cost, wins), select(best.bits, bits, wins));
}

// The macroblock of this pass that has the given number. It may lie outside the frame.
fn macroblock_in_pass(number: i32) -> vec2i {
    let passes = frame.choice_passes;
    let per_row = (frame.macroblocks.x + passes - 1) / passes;
    let row = number / per_row;
    let lag = diagonal_of(vec2i(0, row)) % passes;
    return vec2i((i32(dispatch_step.index) + passes - lag) % passes + passes * (number % per_row), row);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let place = macroblock_in_pass(i32(id.x >> 2u));
    let macroblock = min(place, frame.macroblocks - 1);
    let index = macroblock_index(macroblock);
    let lambda = summary_of(macroblock).lambda;
    let around = surroundings(macroblock);
    let provisional = candidate_words(macroblock, PROVISIONAL);

    // The other vector is the free one for the likeliest reference, or else a neighbour's.
    let beside = neighbours_of(around, vec4u(), INTER_16X16, 0u);
    let skip = skip_inter(around, beside);
    let likeliest = unpack_inter(provisional.x).z;
    let predicted = Inter(predicted_vector(beside, likeliest), likeliest);
    let nearby = select(around.left[1], around.above[1], all(around.left[1] == skip));
    let inherited = array(legal_inter(macroblock, skip), legal_inter(macroblock, select(predicted, nearby, all(predicted == skip))));
    let texel = macroblock * 4 + quadrant_offset(lane & 3u) * 2;
    let original = load_packed8(source, texel);
    // The error as a skip, and the costs with the two inherited vectors.
    var costs = vec3f();
    for (var turn = 0; turn < 2; turn++) {
        let residual = difference8(original, predict_luma(texel, select(inherited[1], inherited[0], turn == 1)));
        costs = vec3f(estimate(residual, lambda), costs.y);
    }
    let entries = array(
        CandidateEntry(vec4u(pack_inter(inherited[0])), gather4(lane, costs.y)),
        CandidateEntry(vec4u(pack_inter(inherited[1])), gather4(lane, costs.z)),
        entry_at(macroblock, 0), entry_at(macroblock, 1), entry_at(macroblock, 2),
        entry_at(macroblock, 3), entry_at(macroblock, 4), entry_at(macroblock, 5),
    );

    let kind = lane & 3u;
    // Quadrants that agree in these bits of their number share a partition.
    let split = ((kind & 1u) << 1u) | (kind >> 1u);
    var bits = pick(SHAPE_BITS, i32(kind));
    var cost = lambda * bits;
    var vectors = vec4u();
    for (var quadrant = 0u; quadrant <= split; quadrant += select(1u, 2u, kind == INTER_16X8)) {
        let members = (vec4u(0u, 1u, 2u, 3u) & vec4u(split)) == vec4u(quadrant);
        let near = neighbours_of(around, vectors, kind, quadrant);
        let demand = Demand(i32(quadrant), members, array(predicted_vector(near, 0), predicted_vector(near, 1), predicted_vector(near, 2)), lambda);
        var best = VectorOption(0u, 16.0 * FORBIDDEN, 0.0);
        best = better_offer(better_offer(best, entries[0], demand), entries[1], demand);
        best = better_offer(better_offer(best, entries[2], demand), entries[3], demand);
        best = better_offer(better_offer(best, entries[4], demand), entries[5], demand);
        best = better_offer(better_offer(best, entries[6], demand), entries[7], demand);
        vectors = select(vectors, vec4u(best.vector), members);
        bits += best.bits;
        cost += best.cost;
    }
    let skip_cost = select(FORBIDDEN, sum4(gather4(lane, costs.x)), all(inherited[0] == skip));
    if kind == INTER_16X16 && skip_cost <= cost {
        vectors = vec4u(pack_inter(skip));
        cost = skip_cost;
    }
    let is_built_on = vec2(i32(dispatch_step.index) + 1, i32(dispatch_step.index) + 2) >= vec2(frame.choice_passes);
    cost += lambda * MISPREDICTION_BITS * dot(vec2f(is_built_on), vec2f(vectors.yz != provisional.yz));

    let all_costs = gather4(lane, cost);
    let is_beaten = (all_costs < vec4f(cost)) | ((all_costs == vec4f(cost)) & (COUNTING < vec4f(f32(kind))));
    if !any(is_beaten) && in_frame(place) {
        macroblocks[index].kind = kind;
        macroblocks[index].vectors = vectors;
        macroblocks[index].motion_bits = select(bits, 0.0, all(vectors == vec4u(pack_inter(skip))));
    }
}
