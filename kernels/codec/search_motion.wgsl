// Finds each macroblock's best vectors for every shape of partition, before its neighbours' are known.
//
// True motion is not always the best prediction: the reference has been filtered and quantised, edges
// are aliased, and light moves over surfaces. So the search starts from the proposals, from no motion,
// and from the last frame's choices here and nearby. The more a macroblock costs, the further it goes on.
// Four invocations per macroblock.

#import motion
#import h264/along_edge
#import h264/findings
#import h264/intra_estimate
#import h264/probes
#import h264/proposals

var proposals: texture_2d<u32>;
// Still holds the last frame's vectors.
var<storage, read_write> macroblocks: array<Macroblock>;
// From `codec/start_macroblocks`.
var<storage> moving_macroblocks: u32;
var findings_out: texture_storage_2d<rgba32uint, write>;

// In quarter pixels. A neighbour's vector that is nearer to the proposal is left to the walks.
const MIN_DEVIATION = 2; // Empirical: bench encoder.
// Kept pixels move without the shimmer of fresh ones, so what is spent on them lasts longer. This
// factor on lambda spends about the bits that they save.
const KEPT_PRICE = 0.9; // Empirical: bench coupling savings.
// The share of its bits that a vector is charged for straying from the renderer's proposal, or from the last frame's
// choice.
const TRUST = vec2f(0.15, 0.45); // Empirical: bench encoder.

// The walks, in order.
const OWN_PROPOSALS = 1u;
// The second is the last frame's vectors.
const WHOLE = 3u;
const SECOND_REFERENCE = 4u;
const THIRD_REFERENCE = 5u;
const ROWS = 6u;

// The bits that a macroblock must be worth for a walk as a whole, in other references, in halves, and
// in quadrants. After a coarse search the first is always needed.
const WORTH = vec4f(20.0, 45.0, 45.0, 90.0); // Empirical: bench encoder.
const SEARCHING_WORTH = vec4f(24.0, 80.0, 70.0, 160.0); // Empirical: bench encoder.
// The bits that it must have cost in the last frame to look along its main edge.
const EDGE_WORTH = 40.0; // Empirical: bench encoder.
// Another reference is given up if it starts at this many times the best.
const OTHER_REFERENCE_RATIO = 2.3; // Empirical: bench encoder.
// Quadrants are walked only if some split costs less than this many times the whole.
const SPLIT_RATIO = 1.0; // Empirical: bench encoder.

// The lane's own proposal and last vector, and the shapes that those have among the four lanes.
var<private> apart: vec2u;
var<private> apart_shapes: vec2u;
var<private> worth: vec4f;
// Of the whole macroblock and of its parts.
var<private> first_steps: vec2i;

fn next_walk(after: u32, totals: vec4f) -> Walk {
    let is_worth = vec4f(least_of(totals) * site.to_worth) > worth;
    let has_older = vec2i(usable_references()) > vec2i(1, 2);
    let splits_pay = min(min(totals.y, totals.z), totals.w) < SPLIT_RATIO * totals.x;
    let stage = next_stage(
        after,
        vec4(apart_shapes != vec2u(INTER_16X16), is_worth.x, is_worth.y && has_older.x),
        vec4(is_worth.y && has_older.y, is_worth.zz, is_worth.w && splits_pay),
    );
    if stage < WHOLE {
        let is_own = stage == OWN_PROPOSALS;
        return Walk(
            stage,
            select(apart_shapes.y, apart_shapes.x, is_own),
            select(apart.y, apart.x, is_own),
            FORBIDDEN,
            0.0,
            0,
            1,
        );
    }
    if stage == SECOND_REFERENCE || stage == THIRD_REFERENCE {
        let whole = unpack_inter(best.vectors.x);
        let reference = i32(stage - WHOLE);
        let other = towards_reference(whole, select(reference, 0, whole.z == reference));
        return Walk(stage, INTER_16X16, pack_inter(other), FORBIDDEN, OTHER_REFERENCE_RATIO * best.scores.x, 1, 7);
    }
    let is_whole = stage == WHOLE;
    return walk_from_best(
        stage,
        select(stage - ROWS + 1u, INTER_16X16, is_whole),
        select(first_steps.y, first_steps.x, is_whole),
        select(12, 32, is_whole),
    );
}

fn proposal_at(macroblock: vec2i, quadrant: u32) -> Proposal {
    let inside = clamp(macroblock, vec2i(0), frame.macroblocks - 1);
    return unpack_proposal(textureLoad(proposals, inside * 2 + quadrant_offset(quadrant), 0));
}

// The simplest that fits the four lanes' vectors.
fn shape_of(word: u32) -> u32 {
    let words = gather_words(site.lane, word);
    return u32(any(words.xy != words.zw)) * INTER_16X8 + u32(any(words.xz != words.yw)) * INTER_8X16;
}

// What suited a neighbour may suit this one: moving light comes from one side, and an edge runs on.
fn list_neighbours(macroblock: vec2i, whole: vec2i, is_wanted: bool) {
    var side = vec2i(1, 0);
    for (var turn = 0; turn < 4; turn++) {
        let last = unpack_inter(macroblocks[macroblock_index(macroblock + side)].vectors[3 - turn]);
        let strays = any(
            abs(last.xy - proposed(whole, last.z).xy) >= vec2i(select(MIN_DEVIATION, 0, all(whole == vec2i(0)))),
        );
        list_probe(last, is_wanted && strays);
        list_probe(proposed(proposal_at(macroblock + side, 0u).whole, 0), frame.is_searching == 1u);
        side = vec2i(-side.y, side.x);
    }
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let place = vec2i(vec2u(id.x >> 2u, id.y));
    // Lanes past the frame's edge stay for the exchanges.
    let macroblock = min(place, frame.macroblocks - 1);
    let index = macroblock_index(macroblock);
    let quadrant = lane & 3u;
    let own = proposal_at(macroblock, quadrant);
    let is_still = all(own.whole == vec2i(0));
    let is_mostly_still = moving_macroblocks * 4u < u32(frame.macroblocks.x * frame.macroblocks.y);
    let kept = sum4(gather4(lane, own.kept)) / 4.0;
    let price = select(frame.moving_price, 1.0, is_mostly_still) * mix(1.0, KEPT_PRICE, kept * f32(!is_still));
    let qp = macroblocks[index].qp;
    start_search(lane, macroblock, qp, price * lambda_at(qp));

    let is_searching = frame.is_searching == 1u;
    let looks_around = !skips_search(kept, gather4(lane, own.disoccluded)) && in_frame(place);
    let last = macroblocks[index].vectors;
    let expected = select(own.whole, 4 * towards_reference(unpack_inter(last.x), 0).xy, is_searching);
    site.predicted = array(
        vec4u(pack_vector(proposed(expected, 0).xy)),
        vec4u(pack_vector(proposed(expected, 1).xy)),
        vec4u(pack_vector(proposed(expected, 2).xy)),
    );
    site.trust = select(TRUST.x, TRUST.y, is_searching);
    apart = vec2u(
        legal_word(macroblock, proposed(own.vector, 0)),
        legal_word(macroblock, unpack_inter(pick_word(last, i32(quadrant)))),
    );
    apart_shapes = vec2u(shape_of(apart.x), shape_of(apart.y) * u32(looks_around));
    // A view in which little moves leaves time to follow shadows, which come from afar.
    worth = select(vec4f(FORBIDDEN), select(WORTH, SEARCHING_WORTH, is_searching || is_mostly_still), looks_around);
    first_steps = select(select(vec2i(1), vec2i(8, 2), is_mostly_still), vec2i(4, 2), is_searching);

    list_probe(proposed(own.whole, 0), true);
    // What stands still looks the same in every reference.
    list_probe(proposed(own.whole, 1), !is_searching && !is_still);
    list_probe(proposed(own.whole, 2), !is_searching && !is_still);
    list_probe(proposed(vec2i(unpack_motion(own.reflected).offset * MOTION_STEPS_PER_PIXEL), 0), own.reflected != 0u);
    list_probe(unpack_inter(last.x), looks_around);
    list_probe(Inter(0), looks_around);
    list_neighbours(macroblock, own.whole, looks_around);
    let tensor = structure_tensor(site.original);
    let edge = main_edge(
        vec3f(sum4(gather4(lane, tensor.x)), sum4(gather4(lane, tensor.y)), sum4(gather4(lane, tensor.z))),
    );
    let follows_edge = looks_around && !is_searching && macroblocks[index].luma_cost * site.to_worth > EDGE_WORTH;
    for (var probe = 0; probe < 6; probe++) {
        let seed = frame.number + u32(macroblock.x + macroblock.y);
        list_probe(Inter(along_edge(edge, proposed(own.whole, 0).xy, probe, seed), 0), follows_edge);
    }
    _ = search();

    let shape = cheapest_shape(shape_totals());
    // The compiler cannot tell that these are the search's own samples, which it would hold unpacked until now.
    let estimated = macroblock * i32(looks_around);
    let as_intra = select(FORBIDDEN, estimate_intra(lane, estimated, site.prices, site.lambda), looks_around);
    if in_frame(place) {
        let verdict = vec4u(pick_word(best.vectors, i32(shape)), bitcast<u32>(as_intra), 0u, 0u);
        textureStore(findings_out, finding_texel(macroblock, quadrant, FOUND_VECTORS), best.vectors);
        textureStore(findings_out, finding_texel(macroblock, quadrant, FOUND_COSTS), bitcast<vec4u>(best.costs));
        textureStore(findings_out, finding_texel(macroblock, quadrant, FOUND_VERDICT), verdict);
        macroblocks[index].lambda = site.lambda;
    }
}
