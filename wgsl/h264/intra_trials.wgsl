// The ways to intra-code a macroblock, each tried in full by a workgroup of sixteen lanes.
// A trial gives every lane its own 4x4 block, in raster order.

#import h264/chroma
#import h264/intra_whole

const PREDICTED_MODE_BITS = 1.0; // A flag.
const OTHER_MODE_BITS = 5.0; // The flag, and three bits for the mode.
// For the macroblock's type and pattern of coded blocks.
const INTRA_4X4_BITS = 8.0; // Empirical: bench encoder.
const INTRA_8X8_BITS = 3.0; // Empirical: bench encoder.
const INTRA_16X16_BITS = 3.0; // Empirical: bench encoder.
const INTRA_16X16_AC_BITS = 8.0; // Empirical: bench encoder.
const CHROMA_MODE_BITS = 1.5; // Empirical: bench encoder.

var source: texture_2d<u32>;
var<workgroup> trial_tiles: array<Tile, 16>;
var<workgroup> argmins: array<atomic<u32>, BLOCK_TRIALS>;

// What all trials of one macroblock start from.
struct IntraContext {
    lane: u32,
    macroblock: vec2i,
    sides: Availability,
    // Whether the macroblocks to the left, above, and above left are yet to be decided.
    late: vec3<bool>,
    // The upper right macroblock exists, but is yet to be decided, or an intra refresh has not reached it.
    avoids_above_right: bool,
    // Four bits for the mode of each block that borders on it: those to the left, and then those above.
    bordering_modes: u32,
    qp: i32,
    lambda: f32,
}

struct Trial {
    kind: u32,
    modes: vec2u,
    cost: f32,
    block: Coded,
}

fn clear_trials(lane: u32) {
    for (var trial = lane; trial < u32(BLOCK_TRIALS); trial += 16u) {
        atomicStore(&argmins[trial], 0u);
        atomicStore(&edge_sums[trial], 0u);
    }
}

// Whether a mode predicts the block without the neighbours that are late. A plane is like MODE_DOWN_RIGHT.
fn is_mode_ready(site: IntraContext, mode: u32, block: vec2i) -> bool {
    // DC takes whichever sides exist.
    const USE = vec3u(NEED_LEFT | (1u << MODE_DC), NEED_ABOVE | (1u << MODE_DC), NEED_LEFT & NEED_ABOVE);
    let barred = select(vec3u(0u), USE, site.late & vec3(block == vec2i(0), all(block == vec2i(0))));
    return (((barred.x | barred.y | barred.z) >> mode) & 1u) == 0u;
}

fn is_whole_mode_possible(site: IntraContext, mode: u32) -> bool {
    let like = select(mode, MODE_DOWN_RIGHT, mode == MODE_PLANE);
    return is_mode_possible(like, site.sides) && is_mode_ready(site, like, vec2i(0));
}

fn block_of_lane(lane: u32) -> vec2i {
    return vec2i(vec2u(lane & 3u, lane >> 2u));
}

fn same_modes(mode: u32) -> vec2u {
    return vec2u(mode * 0x11111111u);
}

fn mode_at(modes: vec2u, block: vec2i) -> u32 {
    return (select(modes.x, modes.y, block.y >= 2) >> u32((block.y & 1) * 16 + block.x * 4)) & 15u;
}

// Adds the modes `pattern`, as they would lie for the first block, at `block`.
fn with_modes(modes: vec2u, block: vec2i, pattern: u32) -> vec2u {
    let placed = pattern << u32((block.y & 1) * 16 + block.x * 4);
    return modes | select(vec2u(placed, 0u), vec2u(0u, placed), block.y >= 2);
}

// The cost of naming the lane's own mode for a block.
fn mode_cost(site: IntraContext, modes: vec2u, block: vec2i, sides: Availability) -> f32 {
    let outside = (vec2u(site.bordering_modes) >> vec2u(4 * block.yx + vec2i(0, 16))) & vec2u(15u);
    let left = select(mode_at(modes, vec2i((block.x + 3) & 3, block.y)), outside.x, block.x == 0);
    let above = select(mode_at(modes, vec2i(block.x, (block.y + 3) & 3)), outside.y, block.y == 0);
    let predicted = select(MODE_DC, min(left, above), sides.left && sides.above);
    let bits = select(OTHER_MODE_BITS, PREDICTED_MODE_BITS, site.lane == predicted);
    return select(
        FORBIDDEN * 16.0,
        site.lambda * bits,
        is_mode_possible(site.lane, sides) && is_mode_ready(site, site.lane, block),
    );
}

fn cheapest_lane(lane: u32, slot: u32, cost: f32) -> ArgMin {
    atomicMax(&argmins[slot], pack_argmin(cost, lane));
    workgroupBarrier();
    return unpack_argmin(atomicLoad(&argmins[slot]));
}

fn keep_block(block: vec2i, coded: Coded) {
    paint(block, coded.samples);
    trial_tiles[block.y * 4 + block.x] = coded.tile;
}

fn kept_block(lane: u32) -> Coded {
    return Coded(trial_tiles[lane], canvas_block(block_of_lane(lane)), 0.0);
}

// Each of nine lanes codes the block in one mode. The trial is given up once it costs `limit`.
fn try_4x4(site: IntraContext, limit: f32) -> Trial {
    let q = quantiser4(site.qp, site.lambda);
    let direction = direction_of(site.lane);
    var modes = vec2u();
    var cost = site.lambda * INTRA_4X4_BITS;
    for (var index = 0u; agree(site.lane, index < 16u && cost < limit); index++) {
        let block = quadrant_offset(index >> 2u) * 2 + quadrant_offset(index & 3u);
        let sides = block_sides(site.sides, block, 1);
        let dc = prepare_edge(site.lane, block, 1, sides);
        let prediction = unpack_block(predict_directional(site.lane, direction, dc, vec2i(0)));
        let residual = unpack_block(textureLoad(source, site.macroblock * 4 + block, 0)) - prediction;
        let quantised = quantise4(forward4(residual), q);
        let coded = coded_block(quantised.levels, prediction, decode4(quantised.levels, q));

        let looks_right = site.lane == MODE_DOWN_LEFT || site.lane == MODE_VERTICAL_LEFT;
        let is_unclean = site.avoids_above_right && looks_right && all(block == vec2i(3, 0));
        let penalty = select(coded.penalty, FORBIDDEN, is_unclean);
        let own_cost = energy(residual) - quantised.gain + mode_cost(site, modes, block, sides) + penalty;
        let winner = cheapest_lane(site.lane, trial_number(block, 1), own_cost);
        if site.lane == winner.lane {
            keep_block(block, coded);
        }
        modes = with_modes(modes, block, winner.lane);
        cost += winner.cost;
    }
    return Trial(INTRA_4X4, modes, select(FORBIDDEN, cost, cost < limit), kept_block(site.lane));
}

fn try_8x8(site: IntraContext, limit: f32) -> Trial {
    let q = quantiser8(site.qp, site.lambda);
    var modes = vec2u();
    // Smoothing the edge would draw on all the neighbours in most modes.
    let is_allowed = (frame.has_8x8_transform == 1u) & !site.avoids_above_right & !any(site.late);
    var cost = select(FORBIDDEN, site.lambda * INTRA_8X8_BITS, is_allowed);
    for (var index = 0u; agree(site.lane, index < 4u && cost < limit); index++) {
        let block = quadrant_offset(index) * 2;
        let sides = block_sides(site.sides, block, 2);
        let dc = prepare_edge(site.lane, block, 2, sides);
        let direction = direction_of(site.lane);
        var prediction = Packed8();
        for (var part = 0u; part < 4u; part++) {
            let next = predict_directional(site.lane, direction, dc, quadrant_offset(part));
            prediction = Packed8(prediction[1], prediction[2], prediction[3], next);
        }
        let residual = difference8(load_packed8(source, site.macroblock * 4 + block), prediction);
        let uncoded_cost = energy8(residual);
        let result = code8(residual, prediction, q);
        var coded = result.blocks;

        let penalty = coded[0].penalty + coded[1].penalty + coded[2].penalty + coded[3].penalty;
        let own_cost = uncoded_cost - result.gain + mode_cost(site, modes, block, sides) + penalty;
        let winner = cheapest_lane(site.lane, trial_number(block, 2), own_cost);
        for (var part = 0u; part < 4u && site.lane == winner.lane; part++) {
            keep_block(block + quadrant_offset(part), coded[0]);
            coded = array(coded[1], coded[2], coded[3], coded[3]);
        }
        modes = with_modes(modes, block, winner.lane * 0x00110011u);
        cost += winner.cost;
    }
    return Trial(INTRA_8X8, modes, select(FORBIDDEN, cost, cost < limit), kept_block(site.lane));
}

// Each lane codes its own block, in one mode after another.
fn try_16x16(site: IntraContext) -> Trial {
    let q = quantiser4(site.qp, site.lambda);
    let flat = Quantiser(q.scale, same_rows(vec4f(q.step[0][0])), same_rows(vec4f(q.inverse_step[0][0])), q.lambda);
    let block = block_of_lane(site.lane);
    let original = unpack_block(textureLoad(source, site.macroblock * 4 + block, 0));
    let predictions = luma_predictions(block, site.sides);
    var best = Trial(INTRA_16X16, vec2u(), FORBIDDEN, Coded());
    for (var mode = 0u; mode < 4u; mode++) {
        let prediction = predict_whole(predictions, mode);
        let coefficients = forward4(original - prediction);
        let dc = quantise4(hadamard4(gather16(site.lane, coefficients[0][0])) * 0.25, flat);
        let ac = quantise4(with_dc(coefficients, 0.0), q);
        let ac_gain = max(sum_over_16(site.lane, ac.gain) - site.lambda * INTRA_16X16_AC_BITS, 0.0);
        let ac_levels = ac.levels * f32(ac_gain > 0.0);

        let scaled_dc = floor(pick(pick_row(hadamard4(dc.levels), block.y), block.x) * q.scale[0][0] * 0.25 + 0.5);
        let block_levels = with_dc(ac_levels, pick(pick_row(dc.levels, block.y), block.x));
        let coded = coded_block(block_levels, prediction, decode4_with_dc(ac_levels, scaled_dc, q));
        let uncoded_cost = sum_over_16(site.lane, energy(coefficients) + coded.penalty);
        let cost = uncoded_cost - dc.gain - ac_gain + site.lambda * INTRA_16X16_BITS;
        if is_whole_mode_possible(site, mode) && cost < best.cost {
            best = Trial(INTRA_16X16, same_modes(mode), cost, coded);
        }
    }
    return best;
}

struct ChromaTrial {
    mode: u32,
    coded: CodedChroma,
}

// Each half of the workgroup tries two of the modes, and gives the better one.
fn try_chroma(site: IntraContext, is_wanted: bool) -> ChromaTrial {
    let q = chroma_quantiser(site.qp, site.lambda);
    let block = quadrant_offset(site.lane & 3u);
    let texel = chroma_texel_of_lane(site.macroblock, site.lane);
    let original = unpack_block(textureLoad(source, texel, 0));
    let predictions = chroma_predictions(texel - block, block, site.sides);
    var best = ChromaTrial(0u, CodedChroma(Coded(), FORBIDDEN));
    for (var mode = site.lane >> 3u; agree(site.lane, is_wanted && mode < 4u); mode += 2u) {
        let as_luma = select(mode, 2u - mode, (mode & 1u) == 0u);
        var coded = code_chroma(site.lane, original, predict_whole(predictions, as_luma), q, 0.0);
        coded.cost += site.lambda * select(CHROMA_MODE_BITS, 0.0, mode == 0u);
        if is_whole_mode_possible(site, as_luma) && coded.cost < best.coded.cost {
            best = ChromaTrial(mode, coded);
        }
    }
    return best;
}
