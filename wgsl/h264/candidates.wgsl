// Each macroblock's table of motion candidates, and what each costs in each quadrant.
// Any partition can be priced from the table, so no shape needs predictions of its own.

#import h264/frame
#import h264/macroblock

// The table starts with the best vectors so far: for the whole macroblock from each reference, and
// for the three splits. Then come the probes of the latest round.
const FIRST_SPLIT = MOST_REFERENCES;
const FIRST_PROBE = FIRST_SPLIT + 3;
// They borrow the buffer of levels, which has room for 24.
const CANDIDATES = 16;

struct Candidate {
    vectors: array<u32, 4>,
    costs: array<f32, 4>,
}

var<storage, read_write> candidates: array<Candidate>;

fn candidate_index(macroblock: vec2i, slot: i32) -> i32 {
    return macroblock_index(macroblock) * CANDIDATES + slot;
}

// Each round of probes has four words in `rounds`: the workgroups that score it, then the length
// of its queue. An entry of the queue is a candidate's index.
const PROBES_PER_GROUP = 32u;
// Groups beyond this many go into further rows of the dispatch.
const GROUPS_PER_ROW = 32768u;

fn candidate_vectors(index: i32) -> vec4u {
    let vectors = candidates[index].vectors;
    return vec4u(vectors[0], vectors[1], vectors[2], vectors[3]);
}

fn candidate_costs(index: i32) -> vec4f {
    let costs = candidates[index].costs;
    return vec4f(costs[0], costs[1], costs[2], costs[3]);
}

// The nearest that the level, the references at hand and an intra refresh allow.
fn legal_inter(macroblock: vec2i, inter: Inter) -> Inter {
    var most = frame.vector_limit - 1;
    if macroblock.x < frame.intra_columns.x {
        // The first intra column was clean in the last frame too, but for the eight pixels that
        // deblocking and interpolation reach into it.
        most.x = min(most.x, ((frame.intra_columns.x - macroblock.x) * 16 - 8) * 4);
    }
    return clamp(inter, Inter(-frame.vector_limit, 0), Inter(most, frame.references - 1));
}

// About what a reference's index takes to write, more than the first one's.
fn reference_bits(reference: i32) -> f32 {
    const SECOND_BITS = 2.0;
    const FURTHER_BITS = 0.5;
    return select(0.0, SECOND_BITS + FURTHER_BITS * f32(reference - 1), reference > 0);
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
