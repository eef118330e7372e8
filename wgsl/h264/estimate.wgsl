// A quick estimate of what a residual will cost once it is coded, for choosing predictions.
//
// Unlike a sum of absolute differences it knows the quantiser: a Hadamard coefficient costs its
// square if it is dropped, or the rate cost of a level if that is less.

#import h264/transform

// In bits: a level, each step in its magnitude, and having any level.
const ESTIMATE_LEVEL_BITS = 2.9; // Empirical: bench encoder.
const ESTIMATE_SLOPE_BITS = 2.0; // Empirical: bench encoder.
const ESTIMATE_BLOCK_BITS = 2.5; // Empirical: bench encoder.
// The error that a level leaves, in squared steps. Even rounding leaves a twelfth.
const ESTIMATE_ROUNDING = 0.09; // Empirical: bench encoder.

// The costs of a level, of each unit of its coefficient, and of a coded block.
alias Prices = vec3f;

fn prices_at(qp: i32, lambda: f32) -> Prices {
    let step = exp2(f32(qp - 4) / 6.0);
    return lambda * Prices(ESTIMATE_LEVEL_BITS, ESTIMATE_SLOPE_BITS / step, ESTIMATE_BLOCK_BITS)
        + Prices(ESTIMATE_ROUNDING * step * step, 0.0, 0.0);
}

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
fn coefficient_costs(m: Block, prices: Prices) -> Block {
    let rate_cost = vec2f(64.0, 8.0) * prices.xy;
    return Block(
        row_costs(m[0], rate_cost), row_costs(m[1], rate_cost), row_costs(m[2], rate_cost), row_costs(m[3], rate_cost),
    );
}

// The squared error if nothing is coded, and the least cost.
fn estimate(residual: Block8, prices: Prices) -> vec2f {
    let m = hadamard8(residual);
    let uncoded = energy8(m) / 64.0;
    let coded = sum_block(coefficient_costs(m[0], prices)) + sum_block(coefficient_costs(m[1], prices))
        + sum_block(coefficient_costs(m[2], prices)) + sum_block(coefficient_costs(m[3], prices));
    return vec2f(uncoded, min(uncoded, coded / 64.0 + prices.z));
}

fn estimate_cost(residual: Block8, prices: Prices) -> f32 {
    return estimate(residual, prices).y;
}
