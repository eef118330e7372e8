// Each macroblock's table of motion candidates, and what each costs in each quadrant.
// Any partition can be priced from the table, so no shape needs predictions of its own.

#import h264/frame
#import h264/macroblock

// The macroblock's proposal, those of its four quadrants, and no motion.
const PROPOSED_CANDIDATES = 6;
// Then the best of them, moved by a quarter pixel in each direction.
const CANDIDATES = 14;

struct Candidate {
    vectors: array<u32, 4>,
    costs: array<f32, 4>,
}

var<storage, read_write> candidates: array<Candidate>;

fn candidate_index(macroblock: vec2i, slot: i32) -> i32 {
    return macroblock_index(macroblock) * CANDIDATES + slot;
}

fn candidate_vectors(index: i32) -> vec4u {
    let vectors = candidates[index].vectors;
    return vec4u(vectors[0], vectors[1], vectors[2], vectors[3]);
}

fn candidate_costs(index: i32) -> vec4f {
    let costs = candidates[index].costs;
    return vec4f(costs[0], costs[1], costs[2], costs[3]);
}

// The nearest vector that the level and an intra refresh allow.
fn legal_vector(macroblock: vec2i, vector: vec2i) -> vec2i {
    var most = frame.vector_limit - 1;
    if macroblock.x < frame.intra_columns.x {
        // The first intra column was clean in the last frame too, but for the eight pixels that
        // deblocking and interpolation reach into it.
        most.x = min(most.x, ((frame.intra_columns.x - macroblock.x) * 16 - 8) * 4);
    }
    return clamp(vector, -frame.vector_limit, most);
}

// About what a difference from the predicted vector takes to write.
fn vector_bits(difference: vec2i) -> f32 {
    const NONZERO_BITS = 2.2;
    const DOUBLING_BITS = 1.7;
    let magnitudes = vec2f(abs(difference));
    let doublings = vec2f(bitcast<vec2i>(magnitudes)) * exp2(-23.0) - 127.0;
    let bits = select(vec2f(0.0), NONZERO_BITS + DOUBLING_BITS * doublings, magnitudes > vec2f(0.0));
    return bits.x + bits.y;
}
