// Whether intra coding might beat inter coding, judged without the neighbours.

#import h264/estimate
#import h264/frame

// The estimate counts for only this much where the surface is disoccluded.
const DISOCCLUDED_DISCOUNT = 0.5; // Empirical: bench encoder.
// Intra coding hardly ever wins unless its estimate is below this share of the inter cost.
const INTRA_GATE = 0.6; // Empirical: bench encoder.
const INTRA_HEADER_BITS = 20.0; // Empirical: bench encoder.

// Supposes that prediction removes all that is constant down the columns, or along the rows.
fn estimate_intra(original: Packed8, disoccluded: f32, lambda: f32) -> f32 {
    let m = hadamard8(difference8(original, Packed8()));
    let low = coefficient_costs(m[0], lambda);
    let right = coefficient_costs(m[1], lambda);
    let below = coefficient_costs(m[2], lambda);
    let total = sum_block(low + right + below + coefficient_costs(m[3], lambda));
    let cost = (total - max(sum4(low[0] + right[0]), sum4(transpose(low + below)[0]))) / 64.0;
    return cost * mix(1.0, DISOCCLUDED_DISCOUNT, disoccluded);
}

// `estimate` is the sum over a macroblock's quadrants.
fn is_intra_promising(estimate: f32, inter_cost: f32, lambda: f32) -> bool {
    return estimate * (1.0 - frame.refining) + lambda * INTRA_HEADER_BITS < INTRA_GATE * inter_cost;
}
