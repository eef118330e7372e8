// A quick estimate of what a residual will cost once it is coded, for choosing predictions.
//
// Unlike a sum of absolute differences it knows the quantiser: a Hadamard coefficient costs its
// square if it is dropped, or the rate cost of a level if that is less.

#import h264/transform

// In bits: a level, each square root of lambda in its magnitude, and having any level.
const ESTIMATE_LEVEL_BITS = 5.0; // Empirical: bench encoder.
const ESTIMATE_SLOPE_BITS = 0.8; // Empirical: bench encoder.
const ESTIMATE_BLOCK_BITS = 2.0; // Empirical: bench encoder.

// Has a gain of 8. The first row and column of the first two and the first and third blocks hold
// what is constant down the columns and along the rows.
fn hadamard8(m: Block8) -> Block8 {
    let sums = array(m[0] + m[1], m[2] + m[3]);
    let differences = array(m[0] - m[1], m[2] - m[3]);
    return Block8(
        hadamard4(sums[0] + sums[1]),
        hadamard4(differences[0] + differences[1]),
        hadamard4(sums[0] - sums[1]),
        hadamard4(differences[0] - differences[1]),
    );
}

// Of numbers that are not negative. Those sort like their bits, which spares the test for NaN.
fn least(a: vec4f, b: vec4f) -> vec4f {
    return bitcast<vec4f>(min(bitcast<vec4i>(a), bitcast<vec4i>(b)));
}

fn row_costs(coefficients: vec4f, rate_cost: vec2f) -> vec4f {
    return least(coefficients * coefficients, fma(vec4f(rate_cost.y), abs(coefficients), vec4f(rate_cost.x)));
}

// The cost of each coefficient of a block of `hadamard8`, times 64.
fn coefficient_costs(m: Block, lambda: f32) -> Block {
    let rate_cost = vec2f(64.0 * ESTIMATE_LEVEL_BITS * lambda, 8.0 * ESTIMATE_SLOPE_BITS * sqrt(lambda));
    return Block(row_costs(m[0], rate_cost), row_costs(m[1], rate_cost), row_costs(m[2], rate_cost), row_costs(m[3], rate_cost));
}

// The squared error if nothing is coded, and the least cost.
fn estimate(residual: Block8, lambda: f32) -> vec2f {
    let m = hadamard8(residual);
    let uncoded = energy8(m) / 64.0;
    let coded = sum_block(coefficient_costs(m[0], lambda)) + sum_block(coefficient_costs(m[1], lambda))
        + sum_block(coefficient_costs(m[2], lambda)) + sum_block(coefficient_costs(m[3], lambda));
    return vec2f(uncoded, min(uncoded, coded / 64.0 + lambda * ESTIMATE_BLOCK_BITS));
}

fn estimate_cost(residual: Block8, lambda: f32) -> f32 {
    return estimate(residual, lambda).y;
}
