// The first round of probes: the macroblock's proposal for each reference, its quadrants' own, its
// reflection's, and fallbacks for shadows and highlights, which do not move with the surface under them. Those are no
// motion, and the last frame's choices here and nearby. A macroblock that the renderer kept gets the
// proposals alone.
// One invocation per macroblock.

#import motion
#import h264/probes
#import h264/proposals

var proposals: texture_2d<u32>;
// Still holds the last frame's vectors.
var<storage, read_write> macroblocks: array<Macroblock>;

// In quarter pixels. A neighbour's vector that is nearer to the proposal is left to later rounds.
const MIN_DEVIATION = 2; // Empirical: bench encoder.
// Kept pixels move without the shimmer of fresh ones, so what is spent on them lasts longer. This
// factor on lambda spends about the bits that they save.
const KEPT_PRICE = 0.9; // Empirical: bench coupling savings.

fn own_proposal(macroblock: vec2i, quadrant: u32) -> u32 {
    let proposal = unpack_proposal(textureLoad(proposals, macroblock * 2 + quadrant_offset(quadrant), 0));
    return legal_word(macroblock, proposed(proposal.vector, 0));
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let is_kept = skips_search(proposals, macroblock);
    let whole = unpack_proposal(textureLoad(proposals, macroblock * 2, 0)).whole;
    let is_still = stands_still(proposals, macroblock);
    let apart = vec4u(own_proposal(macroblock, 0u), own_proposal(macroblock, 1u), own_proposal(macroblock, 2u), own_proposal(macroblock, 3u));
    let last = moved(macroblock, macroblocks[macroblock_index(macroblock)].vectors, vec2i(0));
    var is_last_new = any(last != vec4u(0u)) && any(last != apart);
    var is_stillness_new = true;
    for (var reference = 0; reference < select(frame.references, 1, is_still & is_kept); reference++) {
        let as_one = vec4u(legal_word(macroblock, proposed(whole, reference)));
        // What stands still looks the same in every reference.
        list_probe(macroblock, as_one, reference == 0 || !is_still);
        is_last_new &= any(last != as_one);
        is_stillness_new &= as_one.x != 0u;
    }
    list_probe(macroblock, apart, any(apart != vec4u(legal_word(macroblock, proposed(whole, 0)))));
    let reflected = unpack_proposal(textureLoad(proposals, macroblock * 2, 0)).reflected;
    let sixteenths = vec2i(unpack_motion(reflected).offset * MOTION_STEPS_PER_PIXEL);
    list_probe(macroblock, vec4u(legal_word(macroblock, proposed(sixteenths, 0))), reflected != 0u);
    list_probe(macroblock, last, is_last_new && !is_kept);
    list_probe(macroblock, vec4u(0u), is_stillness_new && !is_kept);
    // What suited a neighbour may suit this one: moving light comes from one side, and an edge runs on.
    var side = vec2i(1, 0);
    var listed = vec4u(legal_word(macroblock, proposed(whole, 0)));
    for (var turn = 0; turn < 4; turn++) {
        let borrowed = legal_word(macroblock, unpack_inter(macroblocks[macroblock_index(macroblock + side)].vectors[3 - turn]));
        let inter = unpack_inter(borrowed);
        let strays = any(abs(inter.xy - proposed(whole, inter.z).xy) >= vec2i(select(MIN_DEVIATION, 0, is_still)));
        list_probe(macroblock, vec4u(borrowed), strays && !is_kept && borrowed != 0u && any(last != vec4u(borrowed)) && all(listed != vec4u(borrowed)));
        listed = vec4u(borrowed, listed.xyz);
        side = vec2i(-side.y, side.x);
    }
    let index = macroblock_index(macroblock);
    let lambda = macroblocks[index].lambda * select(frame.moving_price, 1.0, is_mostly_still()) * mix(1.0, KEPT_PRICE, kept_share(proposals, macroblock) * f32(!is_still));
    macroblocks[index].lambda = lambda;
    send_probes(macroblock, Summary(0, macroblocks[index].qp, lambda, whole, is_kept), 0u);
}
