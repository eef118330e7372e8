// Chooses each macroblock's partition and vectors, or the vector of a skip, and foresees intra coding.
//
// What a vector costs, and which one is free, depends on the neighbours' choices. So macroblocks are taken
// in the order of `wgsl/h264/tiles.wgsl`, and each searches a little more around what its neighbours
// predict. For a neighbour that comes too late, the provisional choice of `codec/search_motion` stands
// in, and the host works out the true differences afterwards.
// One workgroup per tile of the step's pass, with four invocations for each row.

#import step
#import h264/findings
#import h264/probes
#import h264/tiles
#import h264/vector_prediction

var findings: texture_2d<u32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// For leaving a provisional vector that a later macroblock has built on.
const MISPREDICTION_BITS = 2.0; // Empirical: bench encoder.
// The bits that a macroblock must be worth to try its neighbours' vectors, to walk, and to try halves.
const WORTH = vec3f(4.0, 8.0, 24.0); // Empirical: bench encoder.
// What a skip costs among macroblocks that are none, and how much less for each of two neighbours that is one.
const SKIP_BITS = 1.0; // Empirical: bench encoder.
const SKIP_RUN_BITS = 1.5; // Empirical: bench encoder.
// Likewise for intra coding.
const INTRA_RUN_BITS = 1.0; // Empirical: bench encoder.

// The walks, in order.
const FROM_BEST = 1u;
const AS_PREDICTED = 2u;

// Of the two to the left and above. `surroundings` counts them.
var<private> skipping_neighbours: f32;

fn finding(macroblock: vec2i, quadrant: u32, what: i32) -> vec4u {
    return textureLoad(findings, finding_texel(max(macroblock, vec2i(0)), quadrant, what), 0);
}

fn is_decided_before(macroblock: vec2i, offset: vec2i) -> bool {
    return turn_of(macroblock + offset) < turn_of(macroblock);
}

// Each of the four lanes fetches one neighbour's two nearest quadrants: left, above, above left and above right.
fn surroundings(lane: u32, macroblock: vec2i) -> NeighbourBlocks {
    let side = i32(lane & 3u);
    let offset = vec2i(vec2f(pick(vec4f(-1.0, 0.0, -1.0, 1.0), side), -f32(side != 0)));
    let other = clamp(macroblock + offset, vec2i(0), frame.macroblocks - 1);
    let first = select(2u, 1u, side == 0);
    let index = macroblock_index(other);
    var words = vec2u(finding(other, first, FOUND_VERDICT).x, finding(other, 3u, FOUND_VERDICT).x);
    var is_other_intra = must_be_intra(other);
    var skips = 0.5;
    if is_decided_before(macroblock, other - macroblock) {
        skips = f32(macroblocks[index].motion_bits == 0.0 && macroblocks[index].expects_intra == 0u);
        words = vec2u(macroblocks[index].vectors[first], macroblocks[index].vectors.w);
        is_other_intra |= macroblocks[index].expects_intra == 1u;
    }
    skipping_neighbours = dot(gather4(lane, skips).xy, vec2f(1.0));
    let lack = select(OUTSIDE, select(0, IS_INTRA, is_other_intra), is_available(macroblock, offset));
    let lacks = bitcast<vec4i>(gather_words(lane, bitcast<u32>(lack)));
    let firsts = gather_words(lane, words.x);
    let lasts = gather_words(lane, words.y);
    return NeighbourBlocks(
        array(neighbour(firsts.x, lacks.x), neighbour(lasts.x, lacks.x)),
        array(neighbour(firsts.y, lacks.y), neighbour(lasts.y, lacks.y)),
        neighbour(lasts.z, lacks.z),
        neighbour(firsts.w, lacks.w),
    );
}

fn neighbour(word: u32, lack: i32) -> Inter {
    return select(Inter(0, 0, lack), unpack_inter(word), lack == 0);
}

// For each reference, what the lane's partition of a shape is coded against, if its others have their `vectors`.
fn predict_partition(around: NeighbourBlocks, shape: u32, vector: u32) -> vec3u {
    let first = site.lane & (((shape & 1u) << 1u) | (shape >> 1u));
    let near = neighbours_of(around, gather_words(site.lane, vector), shape, first);
    return vec3u(
        pack_vector(predicted_vector(near, 0)),
        pack_vector(predicted_vector(near, 1)),
        pack_vector(predicted_vector(near, 2)),
    );
}

// Scores each shape's vectors as a decoder would predict them.
fn score_exactly(around: NeighbourBlocks, vectors: vec4u, costs: vec4f) {
    let a = predict_partition(around, 0u, vectors.x);
    let b = predict_partition(around, 1u, vectors.y);
    let c = predict_partition(around, 2u, vectors.z);
    let d = predict_partition(around, 3u, vectors.w);
    site.predicted = array(vec4u(a.x, b.x, c.x, d.x), vec4u(a.y, b.y, c.y, d.y), vec4u(a.z, b.z, c.z, d.z));
    best.scores = vec4f(FORBIDDEN);
    _ = offer(vectors.x, costs.x, vec4(true, false, false, false));
    _ = offer(vectors.y, costs.y, vec4(false, true, false, false));
    _ = offer(vectors.z, costs.z, vec4(false, false, true, false));
    _ = offer(vectors.w, costs.w, vec4(false, false, false, true));
}

fn next_walk(after: u32, totals: vec4f) -> Walk {
    let is_worth = vec3f(least_of(totals) * site.to_worth) > WORTH;
    let stage = next_stage(after, vec4(is_worth.y, is_worth.z, is_worth.z, false), vec4(false));
    if stage <= FROM_BEST {
        return walk_from_best(stage, INTER_16X16, 2, 9);
    }
    let shape = stage - AS_PREDICTED + 1u;
    let reference = unpack_inter(pick_word(best.vectors, i32(shape))).z;
    let predicted = unpack_vector(pick_word(predicted_for(reference), i32(shape)));
    return Walk(stage, shape, legal_word(site.macroblock, Inter(predicted, reference)), FORBIDDEN, 0.0, 0, 1);
}

fn choose(lane: u32, macroblock: vec2i, is_wanted: bool) {
    let index = macroblock_index(macroblock);
    let quadrant = lane & 3u;
    start_search(lane, macroblock, macroblocks[index].qp, macroblocks[index].lambda);
    let verdict = finding(macroblock, quadrant, FOUND_VERDICT);
    let as_intra = bitcast<f32>(verdict.y);
    let looks_around = is_wanted && as_intra < FORBIDDEN;
    site.to_worth *= f32(looks_around);
    let around = surroundings(lane, macroblock);
    score_exactly(
        around,
        finding(macroblock, quadrant, FOUND_VECTORS),
        bitcast<vec4f>(finding(macroblock, quadrant, FOUND_COSTS)),
    );

    let skip = skip_inter(around, neighbours_of(around, vec4u(), INTER_16X16, 0u));
    let found = unpack_inter(best.vectors.x);
    let predicted = Inter(unpack_vector(predicted_for(found.z).x), found.z);
    let is_worth = best.scores.x * site.to_worth > WORTH.x;
    list_probe(skip, true);
    list_probe(predicted, is_wanted & any(predicted != found));
    // A component that is as predicted costs next to nothing.
    list_probe(Inter(predicted.x, found.yz), is_worth & all(predicted.xy != found.xy));
    list_probe(Inter(found.x, predicted.yz), is_worth & all(predicted.xy != found.xy));
    list_probe(around.left[0], is_worth & (around.left[0].z >= 0) & any(around.left[0] != found));
    list_probe(around.above[0], is_worth & (around.above[0].z >= 0) & any(around.above[0] != found));
    let skip_bits = SKIP_BITS - SKIP_RUN_BITS * skipping_neighbours;
    let as_skip = sum4(gather4(lane, search().x)) + site.lambda * skip_bits;
    score_exactly(around, best.vectors, best.costs);

    // The right neighbour builds on the second quadrant, and the lower one on the third.
    let toward = quadrant_offset(quadrant);
    let is_built_on = (toward.x != toward.y) & is_decided_before(macroblock, toward) & in_frame(macroblock + toward);
    let upsets = vec4f(best.vectors != vec4u(verdict.x)) * f32(is_built_on);
    let skip_upsets = sum4(gather4(lane, f32(is_built_on & (pack_inter(skip) != verdict.x))));
    let all_upsets = vec4f(
        sum4(gather4(lane, upsets.x)),
        sum4(gather4(lane, upsets.y)),
        sum4(gather4(lane, upsets.z)),
        sum4(gather4(lane, upsets.w)),
    );
    let plain = shape_totals();
    let totals = plain + site.lambda * MISPREDICTION_BITS * all_upsets;
    let can_skip = legal_word(macroblock, skip) == pack_inter(skip);
    let skips = can_skip && as_skip + site.lambda * MISPREDICTION_BITS * skip_upsets <= least_of(totals);
    let shape = select(cheapest_shape(totals), INTER_16X16, skips);
    let vectors = gather_words(lane, select(pick_word(best.vectors, i32(shape)), pack_inter(skip), skips));
    let residual_cost = sum4(gather4(lane, pick(best.costs, i32(shape))));
    if quadrant == 0u && is_wanted {
        let is_free = all(vectors == vec4u(pack_inter(skip)));
        macroblocks[index].kind = select(shape, INTER_16X16, is_free);
        macroblocks[index].vectors = vectors;
        macroblocks[index].motion_bits = select((pick(plain, i32(shape)) - residual_cost) / site.lambda, 0.0, is_free);
        macroblocks[index].intra_estimate = as_intra;
        let run = site.lambda * INTRA_RUN_BITS
            * (f32(around.left[0].z == IS_INTRA) + f32(around.above[0].z == IS_INTRA));
        macroblocks[index].expects_intra = u32(
            as_intra - run < frame.intra_gate * select(least_of(totals), as_skip, skips),
        );
    }
}

@compute @workgroup_size(32)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let row = i32(group.y) * TILE_ROWS + i32(lane >> 2u);
    let y = i32(group.z) * frame.slice_rows + row;
    // A row wraps around, so that the slanted tiles at its two ends share a workgroup.
    let period = PASSES * TILE_DIAGONALS;
    let width = (frame.macroblocks.x + period - 1) / period * period;
    let first = i32(group.x) * period + i32(dispatch_step.index) * TILE_DIAGONALS;
    let band_lag = turn_of(vec2i(0, y - i32(lane >> 2u))) + 2 * i32(lane >> 2u);
    var diagonal = 0;
    loop {
        let place = vec2i((first + diagonal + 4 * width - band_lag) % width, y);
        choose(lane, min(place, frame.macroblocks - 1), in_frame(place) && row < frame.slice_rows);
        storageBarrier();
        continuing {
            diagonal++;
            break if diagonal == TILE_DIAGONALS;
        }
    }
}
