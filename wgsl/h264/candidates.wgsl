// Each macroblock's table of motion candidates, and what each costs in each quadrant.
// Any partition can be costed from the table, so no shape needs predictions of its own.

#import h264/frame
#import h264/macroblock

// The table starts with the best vectors so far: for the whole macroblock from each reference, and
// for the three splits. Then come the probes of the latest round.
const FIRST_SPLIT = MOST_REFERENCES;
const FIRST_PROBE = FIRST_SPLIT + 3;
const CANDIDATES = 16;
// A table is 4x6 texels: each candidate's vectors, the costs of those before the probes, a packed
// `Summary`, and after the last round the provisional choice.
const FIRST_COSTS = CANDIDATES;
const SUMMARY = FIRST_COSTS + FIRST_PROBE;
const PROVISIONAL = SUMMARY + 1;

// Each round reads one texture of tables and writes the other.
var candidates: texture_2d<u32>;

// What every round needs to know of a macroblock.
struct Summary {
    probes: i32,
    qp: i32,
    lambda: f32,
    // `Proposal::whole`.
    proposal: vec2i,
    skips_search: bool,
}

// Each round of probes has four words in `rounds`: the workgroups that score it, then the length
// of its queue. An entry of the queue is a packed macroblock and slot.
const PROBES_PER_GROUP = 32u;
// Groups beyond this many go into further rows of the dispatch.
const GROUPS_PER_ROW = 32768u;

fn pack_probe(macroblock: vec2i, slot: i32) -> u32 {
    return u32(macroblock.x | (macroblock.y << 12u) | (slot << 24u));
}

fn unpack_probe(word: u32) -> vec3i {
    return vec3i((vec3u(word) >> vec3u(0u, 12u, 24u)) & vec3u(0xfffu));
}

fn candidate_texel(macroblock: vec2i, number: i32) -> vec2i {
    return macroblock * vec2i(4, 6) + vec2i(number & 3, number >> 2u);
}

fn candidate_words(macroblock: vec2i, number: i32) -> vec4u {
    return textureLoad(candidates, candidate_texel(macroblock, number), 0);
}

// For a slot before the probes.
fn kept_costs(macroblock: vec2i, slot: i32) -> vec4f {
    return bitcast<vec4f>(candidate_words(macroblock, FIRST_COSTS + slot));
}

// The probes' costs have a texture of their own, with 4x10 texels per macroblock.
fn probe_cost_texel(macroblock: vec2i, slot: i32, quadrant: i32) -> vec2i {
    return macroblock * vec2i(4, CANDIDATES - FIRST_PROBE) + vec2i(quadrant, slot - FIRST_PROBE);
}

fn pack_summary(summary: Summary) -> vec4u {
    let counts = u32(summary.probes | (summary.qp << 8u));
    return vec4u(counts, bitcast<u32>(summary.lambda), pack_vector(summary.proposal), u32(summary.skips_search));
}

fn summary_of(macroblock: vec2i) -> Summary {
    let words = candidate_words(macroblock, SUMMARY);
    return Summary(i32(words.x & 255u), i32(words.x >> 8u), bitcast<f32>(words.y), unpack_vector(words.z), words.w == 1u);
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
    const SECOND_BITS = 2.0; // Empirical: bench encoder.
    const FURTHER_BITS = 0.5; // Empirical: bench encoder.
    return select(0.0, SECOND_BITS + FURTHER_BITS * f32(reference - 1), reference > 0);
}

// About what a difference from the predicted vector takes to write.
fn vector_bits(difference: vec2i) -> f32 {
    const NONZERO_BITS = 2.2; // Empirical: bench encoder.
    const DOUBLING_BITS = 1.7; // Empirical: bench encoder.
    let magnitudes = vec2f(abs(difference));
    let doublings = vec2f(bitcast<vec2i>(magnitudes)) * exp2(-23.0) - 127.0;
    let bits = select(vec2f(0.0), NONZERO_BITS + DOUBLING_BITS * doublings, magnitudes > vec2f(0.0));
    return bits.x + bits.y;
}
