// Each macroblock's table of motion candidates, and what each costs in each quadrant.
// Any partition can be priced from the table, so no shape needs predictions of its own.

#import h264/frame
#import h264/macroblock

// The table starts with the best vectors so far for each of the four shapes. Then come the first
// two probes, which are often cheap to code, and the eight probes of the latest round.
const FIRST_KEPT_PROBE = 4;
const FIRST_PROBE = 6;
const CANDIDATES = 14;

struct Candidate {
    vectors: array<u32, 4>,
    costs: array<f32, 4>,
}

var<storage, read_write> candidates: array<Candidate>;

fn candidate_index(macroblock: vec2i, slot: i32) -> i32 {
    return macroblock_index(macroblock) * CANDIDATES + slot;
}

// Each round of probes has a queue of macroblocks, and four words in `rounds`: the workgroups that
// score it, then the queue's length.
const MACROBLOCKS_PER_SCORE = 4u;
// One more queue holds the macroblocks that the renderer kept, which get only two probes.
const KEPT_ROUND = 9u;
const KEPT_PER_SCORE = 16u;

fn probe_queue_index(round: u32, place: u32) -> u32 {
    return round * u32(frame.macroblocks.x * frame.macroblocks.y) + place;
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

// The same for each quadrant's vector, moved by `offset`.
fn legal_vectors(macroblock: vec2i, vectors: vec4u, offset: vec2i) -> array<u32, 4> {
    return array(
        pack_vector(legal_vector(macroblock, unpack_vector(vectors.x) + offset)),
        pack_vector(legal_vector(macroblock, unpack_vector(vectors.y) + offset)),
        pack_vector(legal_vector(macroblock, unpack_vector(vectors.z) + offset)),
        pack_vector(legal_vector(macroblock, unpack_vector(vectors.w) + offset)),
    );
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
