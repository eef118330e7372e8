// The best vectors for each shape of partition, before the neighbours' vectors are known.

#import h264/block
#import h264/candidates
#import h264/proposals

// Guesses at the rate of one more vector, and at how much straying from the proposal adds.
const EXTRA_VECTOR_BITS = 8.0; // Empirical: bench encoder.
const DEVIATION_WEIGHT = 0.5; // Empirical: bench encoder.
const OLDER_WEIGHT = 2.0; // Empirical: bench encoder.

// A vector and its cost for each quadrant. A score is the quadrant's share of all its partition costs.
struct PartitionChoice {
    vectors: vec4u,
    costs: vec4f,
    scores: vec4f,
}

struct Shapes {
    // From each reference.
    wholes: array<PartitionChoice, MOST_REFERENCES>,
    rows: PartitionChoice,
    columns: PartitionChoice,
    quadrants: PartitionChoice,
}

fn no_shapes() -> Shapes {
    let none = PartitionChoice(vec4u(), vec4f(FORBIDDEN), vec4f(FORBIDDEN));
    return Shapes(array(none, none, none), none, none, none);
}

fn improve(choice: PartitionChoice, vectors: vec4u, costs: vec4f, scores: vec4f, fits: vec4<bool>) -> PartitionChoice {
    let wins = fits & (scores < choice.scores);
    return PartitionChoice(select(choice.vectors, vectors, wins), select(choice.costs, costs, wins), select(choice.scores, scores, wins));
}

fn guessed_bits(word: u32, proposal: vec2i) -> f32 {
    let inter = unpack_inter(word);
    return DEVIATION_WEIGHT * vector_bits(inter.xy - proposed(proposal, inter.z).xy) + OLDER_WEIGHT * reference_bits(inter.z);
}

// Offers a candidate to every partition whose quadrants have the same vector in it.
fn consider(best: Shapes, vectors: vec4u, costs: vec4f, proposal: vec2i, lambda: f32) -> Shapes {
    let rate_cost = lambda * vec4f(
        guessed_bits(vectors.x, proposal),
        guessed_bits(vectors.y, proposal),
        guessed_bits(vectors.z, proposal),
        guessed_bits(vectors.w, proposal),
    );
    let as_whole = (sum4(costs) + rate_cost) / 4.0;
    let reference = vec4i(select(-1, unpack_inter(vectors.x).z, all(vectors == vectors.xxxx)));
    return Shapes(
        array(
            improve(best.wholes[0], vectors, costs, as_whole, reference == vec4i(0)),
            improve(best.wholes[1], vectors, costs, as_whole, reference == vec4i(1)),
            improve(best.wholes[2], vectors, costs, as_whole, reference == vec4i(2)),
        ),
        improve(best.rows, vectors, costs, (costs + costs.yxwz + rate_cost) / 2.0, vectors == vectors.yxwz),
        improve(best.columns, vectors, costs, (costs + costs.zwxy + rate_cost) / 2.0, vectors == vectors.zwxy),
        improve(best.quadrants, vectors, costs, costs + rate_cost, vec4(true)),
    );
}

fn cheaper_shape(a: PartitionChoice, b: PartitionChoice, extra_cost: f32) -> PartitionChoice {
    if sum4(b.scores) + extra_cost < sum4(a.scores) {
        return PartitionChoice(b.vectors, b.costs, b.scores + extra_cost / 4.0);
    }
    return a;
}

fn best_whole(best: Shapes) -> PartitionChoice {
    return cheaper_shape(cheaper_shape(best.wholes[0], best.wholes[1], 0.0), best.wholes[2], 0.0);
}

fn best_split(best: Shapes, lambda: f32) -> PartitionChoice {
    return cheaper_shape(cheaper_shape(best.rows, best.columns, 0.0), best.quadrants, 2.0 * lambda * EXTRA_VECTOR_BITS);
}

fn best_shape(best: Shapes, lambda: f32) -> PartitionChoice {
    return cheaper_shape(best_whole(best), best_split(best, lambda), lambda * EXTRA_VECTOR_BITS);
}
