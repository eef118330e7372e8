// The search for a macroblock's vectors, by four lanes that each predict one quadrant.
//
// A probe predicts with one vector for each lane, and estimates the cost of what is left. It counts for
// every shape of partition in which those vectors agree, so no shape needs probes of its own to start from.
// A search first probes a list of vectors, and then walks downhill from the best.
//
// A kernel that imports this defines `next_walk(after, totals)`.

#import h264/estimate
#import h264/lanes
#import h264/reference
#import h264/vectors

var source: texture_2d<u32>;

// What a macroblock costs more than a skip, and each shape more than the whole, with all its vectors as predicted.
const UNSKIPPED_BITS = 2.2; // Empirical: bench encoder.
const SHAPE_BITS = vec4f(0.0, 3.8, 3.8, 9.0); // Empirical: bench encoder.
// A coarser quantiser leaves fewer bits in every macroblock: half as many in so many steps.
const QP_PER_HALVING = 10.0; // Empirical: bench encoder.

// One lane's part. In all that follows, the components of a `vec4` are the four inter kinds.
struct Site {
    lane: u32,
    macroblock: vec2i,
    texel: vec2i,
    original: Packed8,
    lambda: f32,
    prices: Prices,
    // Turns a cost into the bits that it would be at QP 28, which say how much search it is worth.
    to_worth: f32,
    // For each reference, the packed vector that the lane's partition will be coded against.
    predicted: array<vec4u, MOST_REFERENCES>,
    // How far those can be trusted.
    trust: f32,
}

// The best so far for the lane's partition.
struct Best {
    vectors: vec4u,
    // Of the lane's quadrant; and of its whole partition, with the vector's bits.
    costs: vec4f,
    scores: vec4f,
}

// Each partition of `shape` moves along the axes while that pays, and then halves its step.
struct Walk {
    // Counts a search's walks, from 1. Zero once there are no more.
    stage: u32,
    shape: u32,
    centre: u32,
    // FORBIDDEN if the centre has yet to be probed. The walk is given up if it then scores over the limit.
    score: f32,
    limit: f32,
    // In quarter pixels.
    step: i32,
    probes: i32,
}

var<private> site: Site;
var<private> best: Best;
// Vectors for the whole macroblock. Each lane holds four of them.
var<private> listed: vec4u;
var<private> listed_count: i32;

fn start_search(lane: u32, macroblock: vec2i, qp: i32, lambda: f32) {
    let texel = macroblock * 4 + quadrant_offset(lane & 3u) * 2;
    let to_worth = exp2(f32(qp - 28) / QP_PER_HALVING) / lambda;
    site = Site(
        lane,
        macroblock,
        texel,
        unweighted_luma(load_packed8(source, texel)),
        lambda,
        prices_at(qp, lambda),
        to_worth,
        array<vec4u, MOST_REFERENCES>(),
        1.0,
    );
    best = Best(vec4u(), vec4f(FORBIDDEN), vec4f(FORBIDDEN));
    // No legal vector has this reference.
    listed = vec4u(~0u);
    listed_count = 0;
}

// The condition and the vector are the same in all four lanes. Those past the sixteenth are left out.
fn list_probe(inter: Inter, is_wanted: bool) {
    let word = vec4u(legal_word(site.macroblock, inter));
    let is_known = any(gather_words(site.lane, u32(any(listed == word))) != vec4u(0u));
    let is_listed = is_wanted & !is_known & (listed_count < 16);
    listed = select(
        listed, word, vec4i(0, 1, 2, 3) + 4 * i32(site.lane & 3u) == vec4i(select(-1, listed_count, is_listed)),
    );
    listed_count += i32(is_listed);
}

fn listed_probe(number: i32) -> u32 {
    return pick_word(gather_words(site.lane, pick_word(listed, number & 3)), number >> 2u);
}

fn predicted_for(reference: i32) -> vec4u {
    return select(select(site.predicted[0], site.predicted[1], reference == 1), site.predicted[2], reference == 2);
}

// Offers the lane's quadrant at a cost to the partitions that it `fits`. Gives their scores.
fn offer(word: u32, cost: f32, fits: vec4<bool>) -> vec4f {
    let all = gather4(site.lane, cost);
    let row = select(all.x + all.y, all.z + all.w, (site.lane & 2u) != 0u);
    let column = select(all.x + all.z, all.y + all.w, (site.lane & 1u) != 0u);
    let inter = unpack_inter(word);
    let bits = frame.motion_price * (
        site.trust * vector_bits(inter.xy, predicted_for(inter.z)) + reference_bits(inter.z)
    );
    let scores = vec4f(sum4(all), row, column, cost) + site.lambda * bits;
    let wins = fits & (scores < best.scores);
    best = Best(
        select(best.vectors, vec4u(word), wins),
        select(best.costs, vec4f(cost), wins),
        select(best.scores, scores, wins),
    );
    return scores;
}

// What the macroblock costs in each shape.
fn shape_totals() -> vec4f {
    let rows = gather4(site.lane, best.scores.y);
    let columns = gather4(site.lane, best.scores.z);
    let sums = vec4f(best.scores.x, rows.x + rows.z, columns.x + columns.y, sum4(gather4(site.lane, best.scores.w)));
    return sums + site.lambda * (UNSKIPPED_BITS + frame.motion_price * SHAPE_BITS);
}

fn least_of(totals: vec4f) -> f32 {
    return min(min(totals.x, totals.y), min(totals.z, totals.w));
}

fn cheapest_shape(totals: vec4f) -> u32 {
    return firstTrailingBit(dot(vec4u(totals == vec4f(least_of(totals))), vec4u(1u, 2u, 4u, 8u)));
}

// The first of the stages from 1 to 8 that is wanted and comes `after`, or zero.
fn next_stage(after: u32, early: vec4<bool>, late: vec4<bool>) -> u32 {
    let wanted = dot(vec4u(early) + 16u * vec4u(late), vec4u(1u, 2u, 4u, 8u));
    return firstTrailingBit((wanted >> after) << after) + 1u;
}

fn walk_from_best(stage: u32, shape: u32, step: i32, probes: i32) -> Walk {
    return Walk(
        stage, shape, pick_word(best.vectors, i32(shape)), pick(best.scores, i32(shape)), FORBIDDEN, step, probes,
    );
}

// Probes what is listed, of which there is something, and then takes the kernel's walks. Gives the
// lane's squared error if the first vector is used without levels, and its cost.
//
// It is one loop with one probe in it, so that macroblocks which share a subgroup need not be at the same stage.
fn search() -> vec2f {
    var first = vec2f(-1.0);
    var started = 1;
    var walk = Walk(0u, INTER_16X16, listed_probe(0), FORBIDDEN, 0.0, 0, 1);
    // A bit for each direction that may be downhill: right, left, down and up.
    var untried = 15u;
    var direction = 0u;
    loop {
        let is_at_centre = walk.score == FORBIDDEN;
        let along = select(walk.step, 0, is_at_centre) * (1 - 2 * i32(direction & 1u));
        let word = legal_word(
            site.macroblock,
            unpack_inter(walk.centre) + select(Inter(along, 0, 0), Inter(0, along, 0), direction >= 2u),
        );
        let found = estimate(difference8(site.original, predict_luma(site.texel, unpack_inter(word))), site.prices);
        first = select(first, found, first.x < 0.0);
        let fits = (vec4u(walk.shape) & ~vec4u(0u, 1u, 2u, 3u)) == vec4u(0u);
        let score = pick(offer(word, found.y, fits & vec4(walk.probes > 0)), i32(walk.shape));

        let wins = score < walk.score;
        untried = select(untried & ~(1u << direction), 15u & ~(u32(!is_at_centre) << (direction ^ 1u)), wins);
        walk.step = select(walk.step >> u32(untried == 0u), 0, score > walk.limit && is_at_centre);
        untried = select(untried, 15u, untried == 0u);
        direction = select(firstTrailingBit(untried), direction, ((untried >> direction) & 1u) == 1u);
        walk.centre = select(walk.centre, word, wins);
        walk.score = min(walk.score, score);
        let is_over = walk.probes <= 0;
        walk.probes -= 1;

        let next = next_walk(walk.stage, shape_totals());
        let goes_on = any(gather_words(site.lane, u32(walk.step)) != vec4u(0u)) && walk.probes > 0;
        let next_listed = listed_probe(started);
        if !goes_on && !is_over {
            untried = 15u;
            direction = 0u;
            walk = next;
            walk.probes *= i32(next.stage != 0u);
            if started < listed_count {
                walk = Walk(0u, INTER_16X16, next_listed, FORBIDDEN, 0.0, 0, 1);
                started++;
            }
        }
        continuing {
            break if !any_lane(site.lane, walk.probes > 0);
        }
    }
    return first;
}
