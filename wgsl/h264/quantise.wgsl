// Rate-distortion optimised quantisation, without a serial trellis.
//
// Each coefficient keeps its level only if that gains more than its bits cost. Then the block is
// cut off after the anti-diagonal that leaves the largest gain, since the zigzag scan pays for
// every position up to the last level. A gain is the fall in cost against coding nothing.

#import h264/steps

// The rate model. A level of 1 costs this much more than a zero before the last level.
const LEVEL_BITS = 3.4; // Empirical: bench encoder.
// And this much more for each anti-diagonal of an 8x8 block. Fine detail is rarer, and less of it lasts into later
// frames.
const DIAGONAL_BITS = 0.25; // Empirical: bench encoder.
const BITS_PER_DOUBLING = 2.2; // Empirical: bench encoder.
const POSITION_BITS_4 = 0.7; // Empirical: bench encoder.
const POSITION_BITS_8 = 0.45; // Empirical: bench encoder.
// For having any level in the block.
const BLOCK_BITS_4 = 1.5; // Empirical: bench encoder.
const BLOCK_BITS_8 = 2.2; // Empirical: bench encoder.
// The bits by which a level above 1 is more expensive than the one below.
const NEXT_LEVEL_BITS = 1.9; // Empirical: bench encoder.
// The most that CAVLC can write in every context.
const MAX_LEVEL = 2063.0;
// Decoders transform in 16 bits, which a larger residual could overflow.
const MAX_RESIDUAL = 400.0;

struct WeighedRow {
    levels: vec4f,
    gains: vec4f,
}

struct Weighed {
    levels: Block,
    gains: Block,
}

struct Quantised {
    levels: Block,
    gain: f32,
}

struct Quantised8 {
    levels: Block8,
    gain: f32,
}

// Exact at powers of two, and linear between them.
fn rough_log2(value: vec4f) -> vec4f {
    return vec4f(bitcast<vec4i>(value)) * exp2(-23.0) - 127.0;
}

fn weigh_row(coefficients: vec4f, step: vec4f, inverse_step: vec4f, diagonals: vec4f, lambda: f32) -> WeighedRow {
    let magnitudes = abs(coefficients);
    let rounding = 0.5 - 0.5 * NEXT_LEVEL_BITS * lambda * inverse_step * inverse_step;
    let levels = clamp(floor(magnitudes * inverse_step + rounding), vec4f(1.0), vec4f(MAX_LEVEL));
    let decoded = levels * step;
    let bits = LEVEL_BITS + DIAGONAL_BITS * diagonals + BITS_PER_DOUBLING * rough_log2(levels);
    let gains = decoded * (2.0 * magnitudes - decoded) - lambda * bits;
    let with_signs = select(levels, -levels, coefficients < vec4f(0.0));
    return WeighedRow(select(vec4f(0.0), with_signs, gains > vec4f(0.0)), max(gains, vec4f(0.0)));
}

// The block starts at the `first` anti-diagonal, and its frequencies lie `apart` by so many.
fn weigh(coefficients: Block, q: Quantiser, first: f32, apart: f32) -> Weighed {
    let a = weigh_row(coefficients[0], q.step[0], q.inverse_step[0], first + apart * COUNTING, q.lambda);
    let b = weigh_row(coefficients[1], q.step[1], q.inverse_step[1], first + apart * (COUNTING + 1.0), q.lambda);
    let c = weigh_row(coefficients[2], q.step[2], q.inverse_step[2], first + apart * (COUNTING + 2.0), q.lambda);
    let d = weigh_row(coefficients[3], q.step[3], q.inverse_step[3], first + apart * (COUNTING + 3.0), q.lambda);
    return Weighed(Block(a.levels, b.levels, c.levels, d.levels), Block(a.gains, b.gains, c.gains, d.gains));
}

// The sums along anti-diagonals 0 to 3, and 4 to 7.
fn diagonal_sums(m: Block) -> mat2x4f {
    return mat2x4f(
        m[0] + vec4f(0.0, m[1].xyz) + vec4f(0.0, 0.0, m[2].xy) + vec4f(0.0, 0.0, 0.0, m[3].x),
        vec4f(m[1].w, 0.0, 0.0, 0.0) + vec4f(m[2].zw, 0.0, 0.0) + vec4f(m[3].yzw, 0.0),
    );
}

// The search for the last anti-diagonal to keep.
struct Truncation {
    // The best so far; -1 keeps nothing.
    last: f32,
    gain: f32,
    running_gain: f32,
}

fn better_truncation(cut: Truncation, diagonal: f32, diagonal_gain: f32, rate_cost: f32) -> Truncation {
    let running = cut.running_gain + diagonal_gain;
    return Truncation(
        select(cut.last, diagonal, running - rate_cost > cut.gain), max(cut.gain, running - rate_cost), running,
    );
}

fn try_four_truncations(cut: Truncation, first: f32, gains: vec4f, rate_costs: vec4f) -> Truncation {
    let second = better_truncation(
        better_truncation(cut, first, gains.x, rate_costs.x), first + 1.0, gains.y, rate_costs.y,
    );
    return better_truncation(
        better_truncation(second, first + 2.0, gains.z, rate_costs.z), first + 3.0, gains.w, rate_costs.w,
    );
}

fn up_to_diagonal(levels: Block, last: f32) -> Block {
    return Block(
        select(vec4f(0.0), levels[0], COUNTING <= vec4f(last)),
        select(vec4f(0.0), levels[1], COUNTING + 1.0 <= vec4f(last)),
        select(vec4f(0.0), levels[2], COUNTING + 2.0 <= vec4f(last)),
        select(vec4f(0.0), levels[3], COUNTING + 3.0 <= vec4f(last)),
    );
}

fn quantise4(coefficients: Block, q: Quantiser) -> Quantised {
    // The mean scan position of each anti-diagonal.
    const POSITIONS = mat2x4f(0.0, 1.5, 4.0, 7.5, 11.0, 13.5, 15.0, 15.0);
    let weighed = weigh(coefficients, q, 0.0, 2.0);
    let gains = diagonal_sums(weighed.gains);
    var cut = Truncation(-1.0, 0.0, 0.0);
    cut = try_four_truncations(cut, 0.0, gains[0], q.lambda * (BLOCK_BITS_4 + POSITION_BITS_4 * POSITIONS[0]));
    cut = try_four_truncations(cut, 4.0, gains[1], q.lambda * (BLOCK_BITS_4 + POSITION_BITS_4 * POSITIONS[1]));
    return Quantised(up_to_diagonal(weighed.levels, cut.last), cut.gain);
}

fn quantise8(coefficients: Block8, q: Quantiser) -> Quantised8 {
    const POSITIONS = Block(
        0.0, 1.5, 4.0, 7.5, 12.0, 17.5, 24.0, 31.5,
        39.0, 45.5, 51.0, 55.5, 59.0, 61.5, 63.0, 63.0,
    );
    var blocks = coefficients;
    var gains = Block();
    // Each block leaves at the front and its levels join at the back. Unrolled, this would spill.
    for (var part = 0; part < 4; part++) {
        let weighed = weigh(blocks[0], q, f32((part + 1) / 2 * 4), 1.0);
        let sums = diagonal_sums(weighed.gains);
        // How many fours of anti-diagonals lie before the block.
        let place = vec3f(vec3i((part + 1) / 2) == vec3i(0, 1, 2));
        gains += Block(
            sums[0] * place.x,
            sums[1] * place.x + sums[0] * place.y,
            sums[1] * place.y + sums[0] * place.z,
            sums[1] * place.z,
        );
        blocks = Block8(blocks[1], blocks[2], blocks[3], weighed.levels);
    }
    var cut = Truncation(-1.0, 0.0, 0.0);
    cut = try_four_truncations(cut, 0.0, gains[0], q.lambda * (BLOCK_BITS_8 + POSITION_BITS_8 * POSITIONS[0]));
    cut = try_four_truncations(cut, 4.0, gains[1], q.lambda * (BLOCK_BITS_8 + POSITION_BITS_8 * POSITIONS[1]));
    cut = try_four_truncations(cut, 8.0, gains[2], q.lambda * (BLOCK_BITS_8 + POSITION_BITS_8 * POSITIONS[2]));
    cut = try_four_truncations(cut, 12.0, gains[3], q.lambda * (BLOCK_BITS_8 + POSITION_BITS_8 * POSITIONS[3]));
    let levels = Block8(
        up_to_diagonal(blocks[0], cut.last),
        up_to_diagonal(blocks[1], cut.last - 4.0),
        up_to_diagonal(blocks[2], cut.last - 4.0),
        up_to_diagonal(blocks[3], cut.last - 8.0),
    );
    return Quantised8(levels, cut.gain);
}

// The residual that a decoder gets from these levels.
fn decode4(levels: Block, q: Quantiser) -> Block {
    return inverse4(multiply(levels, q.scale));
}

// The same for a block whose DC went through a second transform and is scaled already.
fn decode4_with_dc(levels: Block, dc: f32, q: Quantiser) -> Block {
    return inverse4(with_dc(multiply(levels, q.scale), dc));
}

fn decode8(levels: Block8, q: Quantiser) -> Block8 {
    return inverse8(Block8(
        round_block(multiply(levels[0], q.scale)),
        round_block(multiply(levels[1], q.scale)),
        round_block(multiply(levels[2], q.scale)),
        round_block(multiply(levels[3], q.scale)),
    ));
}

fn with_dc(block: Block, dc: f32) -> Block {
    return Block(vec4f(dc, block[0].yzw), block[1], block[2], block[3]);
}
