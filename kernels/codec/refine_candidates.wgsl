// Keeps the best of the last round's probes, and sends out more where they may pay.
//
// True motion is not always the best prediction: the reference has been filtered and quantised,
// edges are aliased, and light moves over surfaces. Cheap macroblocks get no more probes, most
// get the nearest quarter pixels, and expensive ones go on.
// One invocation per macroblock; the step is the new round.

#import step
#import h264/along_edge
#import h264/probes
#import h264/shapes

var source: texture_2d<u32>;
var probe_costs: texture_2d<f32>;
var<storage, read_write> macroblocks: array<Macroblock>;

// The step that only keeps the best.
override LAST_STEP: u32;

// Probes surround the best vectors of the whole macroblock, or those of its best shape.
const WHOLE = 0;
const EITHER = 1;
const ALONG_EDGE = 2;
// Or those of the whole macroblock from the two other references.
const OTHERS = 3;

// The probes' distance in quarter pixels, where they go, how many they are, and the bits that a
// macroblock must cost to get them. From round 1 on.
const PATTERNS = array(vec4i(0, ALONG_EDGE, 6, 60), vec4i(1, EITHER, 4, 36), vec4i(1, OTHERS, 8, 120), vec4i(1, EITHER, 4, 72)); // Empirical: bench encoder.
// The same for a view in which little moves. That leaves time to follow shadows, which come from afar.
const STILL_PATTERNS = array(vec4i(0, ALONG_EDGE, 8, 14), vec4i(8, WHOLE, 8, 14), vec4i(2, EITHER, 8, 14), vec4i(1, EITHER, 8, 14)); // Empirical: bench encoder.
// Those bits are at QP 28. A coarser quantiser leaves fewer in every macroblock.
const QP_PER_HALVING = 10.0; // Empirical: bench encoder.

// Another reference is probed only if it costs less than this many times the best.
const OTHER_REFERENCE_RATIO = 1.6; // Empirical: bench encoder.

fn keep(macroblock: vec2i, slot: i32, choice: PartitionChoice) {
    write_candidate_words(macroblock, slot, choice.vectors);
    write_candidate_words(macroblock, FIRST_COSTS + slot, bitcast<vec4u>(choice.costs));
}

fn probe_cost(macroblock: vec2i, slot: i32, quadrant: i32) -> f32 {
    return textureLoad(probe_costs, probe_cost_texel(macroblock, slot, quadrant), 0).x;
}

fn absorb_probes(macroblock: vec2i, summary: Summary) -> Shapes {
    var best = no_shapes();
    for (var slot = 0; slot < select(FIRST_PROBE, 0, dispatch_step.index == 1u); slot++) {
        best = consider(best, candidate_words(macroblock, slot), kept_costs(macroblock, slot), summary.proposal, summary.lambda);
    }
    for (var slot = FIRST_PROBE; slot < FIRST_PROBE + summary.probes; slot++) {
        let costs = vec4f(probe_cost(macroblock, slot, 0), probe_cost(macroblock, slot, 1), probe_cost(macroblock, slot, 2), probe_cost(macroblock, slot, 3));
        best = consider(best, candidate_words(macroblock, slot), costs, summary.proposal, summary.lambda);
    }
    keep(macroblock, 0, best.wholes[0]);
    keep(macroblock, 1, best.wholes[1]);
    keep(macroblock, 2, best.wholes[2]);
    keep(macroblock, FIRST_SPLIT, best.rows);
    keep(macroblock, FIRST_SPLIT + 1, best.columns);
    keep(macroblock, FIRST_SPLIT + 2, best.quadrants);
    return best;
}

// The four nearest cells of a 3x3 square, and then its corners.
fn square_cell(probe: i32) -> vec2i {
    let sign = (probe & 1) * 2 - 1;
    let is_second = (probe & 2) != 0;
    return sign * select(select(vec2i(1, 0), vec2i(0, 1), is_second), vec2i(1, select(1, -1, is_second)), probe >= 4);
}

fn list_pattern(macroblock: vec2i, best: Shapes, pattern: vec4i, count: i32, lambda: f32) {
    let whole = best_whole(best);
    let centres = select(whole.vectors, best_shape(best, lambda).vectors, pattern.y == EITHER);
    let centre = unpack_inter(centres.x);

    // The edge that matters is the one in the most expensive quadrants.
    var tensor = vec3f();
    for (var quadrant = 0u; quadrant < 4u && pattern.y == ALONG_EDGE; quadrant++) {
        let block = load_packed8(source, macroblock * 4 + quadrant_offset(quadrant) * 2);
        tensor += pick(whole.costs, i32(quadrant)) * structure_tensor(block);
    }
    let edge = main_edge(tensor);
    for (var probe = 0; probe < count; probe++) {
        var offset = square_cell(probe) * pattern.x;
        var start = centres;
        var is_promising = true;
        if pattern.y == ALONG_EDGE {
            offset = along_edge(edge, centre.xy, probe, frame.number + u32(macroblock.x + macroblock.y)) - centre.xy;
        }
        if pattern.y == OTHERS {
            let reference = (centre.z + 1 + (probe >> 2u)) % MOST_REFERENCES;
            start = select(select(best.wholes[0].vectors, best.wholes[1].vectors, reference == 1), best.wholes[2].vectors, reference == 2);
            offset = square_cell(probe & 3);
            let score = select(select(best.wholes[0].scores.x, best.wholes[1].scores.x, reference == 1), best.wholes[2].scores.x, reference == 2);
            is_promising = score < OTHER_REFERENCE_RATIO * whole.scores.x;
        }
        list_probe(macroblock, moved(macroblock, start, offset), is_promising);
    }
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let round = dispatch_step.index;
    let summary = summary_of(macroblock);
    let best = absorb_probes(macroblock, summary);
    let choice = best_shape(best, summary.lambda);
    if round == LAST_STEP {
        macroblocks[macroblock_index(macroblock)].vectors = choice.vectors;
    }
    let bits = sum4(choice.scores) / summary.lambda * exp2(f32(summary.qp - 28) / QP_PER_HALVING);
    let turn = min(round, LAST_STEP - 1u) - 1u;
    let pattern = select(PATTERNS[turn], STILL_PATTERNS[turn], is_mostly_still());
    // A walk ends where its last step found nothing better: it would try the same vectors again.
    let walked_from = candidate_words(macroblock, PROVISIONAL);
    let is_settled = turn == 3u && !is_mostly_still() && all(choice.vectors == walked_from);
    write_candidate_words(macroblock, PROVISIONAL, select(walked_from, choice.vectors, round == 2u || round == LAST_STEP));
    let is_wanted = bits > f32(pattern.w) && !summary.skips_search && !is_settled && round < LAST_STEP;
    list_pattern(macroblock, best, pattern, select(0, pattern.z, is_wanted), summary.lambda);
    send_probes(macroblock, summary, round);
}
