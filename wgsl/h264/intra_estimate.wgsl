// About what intra coding would cost a macroblock's luma. The source stands in for the decoded neighbours.

#import h264/estimate
#import h264/frame
#import h264/intra_sides
#import h264/lanes
#import h264/macroblock

// Factors on the estimates for the whole macroblock and for its quadrants, and their headers.
const INTRA_FACTORS = vec2f(0.97, 1.1); // Empirical: bench encoder.
const INTRA_HEADER_BITS = vec2f(10.0, 25.0); // Empirical: bench encoder.

// The eight samples above and the eight to the left of a quadrant, at some distance.
struct Sides {
    above: mat2x4f,
    left: mat2x4f,
}

fn sides_at(texel: vec2i, start: vec2i) -> Sides {
    let outside = max(start - 1, vec2i(0));
    return Sides(
        mat2x4f(
            bottom_row(textureLoad(source, vec2i(texel.x, outside.y), 0)),
            bottom_row(textureLoad(source, vec2i(texel.x + 1, outside.y), 0)),
        ),
        mat2x4f(
            right_column(textureLoad(source, vec2i(outside.x, texel.y), 0)),
            right_column(textureLoad(source, vec2i(outside.x, texel.y + 1), 0)),
        ),
    );
}

// The cost of a quadrant's difference from a prediction that is constant down its columns, or along its rows.
// That changes only eight of its Hadamard coefficients, which are `own`. The others cost `rest`.
fn cost_along(own: mat2x4f, rest: f32, side: mat2x4f, prices: Prices) -> f32 {
    let sums = hadamard_columns(transpose(Block(side[0] + side[1], side[0] - side[1], vec4f(), vec4f())));
    let predicted = transpose(sums) * 8.0;
    return rest + sum_block(
        coefficient_costs(Block(own[0] - predicted[0], own[1] - predicted[1], vec4f(), vec4f()), prices),
    );
}

// Of a quadrant's Hadamard coefficients: those that are constant down its columns and along its rows, and what the
// others cost.
struct Spectrum {
    across: mat2x4f,
    down: mat2x4f,
    rests: vec2f,
}

fn spectrum_of(packed: Packed8, prices: Prices) -> Spectrum {
    let m = hadamard8(difference8(packed, Packed8()));
    let low = coefficient_costs(m[0], prices);
    let right = coefficient_costs(m[1], prices);
    let below = coefficient_costs(m[2], prices);
    let total = sum_block(low + right + below + coefficient_costs(m[3], prices));
    let rests = total - vec2f(sum4(low[0] + right[0]), sum4(transpose(low + below)[0]));
    return Spectrum(mat2x4f(m[0][0], m[1][0]), mat2x4f(transpose(m[0])[0], transpose(m[2])[0]), rests);
}

// The quadrant's costs with vertical, horizontal and flat prediction.
fn mode_costs(own: Spectrum, sides: Sides, level: f32, prices: Prices) -> vec3f {
    return vec3f(
        cost_along(own.across, own.rests.x, sides.above, prices),
        cost_along(own.down, own.rests.y, sides.left, prices),
        cost_along(own.across, own.rests.x, mat2x4f(vec4f(level), vec4f(level)), prices),
    ) / 64.0;
}

// Four lanes call it together, each with its quadrant.
fn estimate_intra(lane: u32, macroblock: vec2i, prices: Prices, lambda: f32) -> f32 {
    let corner = quadrant_offset(lane & 3u) * 2;
    let texel = macroblock * 4 + corner;
    let packed = load_packed8(source, texel);
    let spectrum = spectrum_of(packed, prices);
    let has = vec2(is_available(macroblock, vec2i(0, -1)), macroblock.x > 0);

    let near = sides_at(texel, texel);
    let has_near = has | (corner.yx > vec2i(0));
    let near_sums = vec2f(sum4(near.above[0] + near.above[1]), sum4(near.left[0] + near.left[1]));
    let own = select(
        vec3f(FORBIDDEN),
        mode_costs(spectrum, near, mean_of_sides(near_sums, has_near, 8.0), prices),
        vec3(has_near, true),
    );
    let by_quadrants = sum4(gather4(lane, min(min(own.x, own.y), own.z)));

    let far = sides_at(texel, macroblock * 4);
    let sums = vec4f(
        gather4(lane, sum4(far.above[0] + far.above[1])).xy, gather4(lane, sum4(far.left[0] + far.left[1])).xz,
    );
    let parts = mode_costs(spectrum, far, mean_of_sides(sums.xz + sums.yw, has, 16.0), prices);
    // The sides' means lie half the macroblock before its centre.
    let slope = (sums.yw - sums.xz) / 64.0;
    let row = sum4(sums) / 32.0 + dot(slope, vec2f(corner * 4) - 3.25) + slope.x * COUNTING;
    let first = Block(row, row + slope.y, row + 2.0 * slope.y, row + 3.0 * slope.y);
    let right = same_rows(vec4f(4.0 * slope.x));
    let below = same_rows(vec4f(4.0 * slope.y));
    let original = difference8(packed, Packed8());
    let plane = estimate_cost(
        Block8(
            original[0] - first,
            original[1] - first - right,
            original[2] - first - below,
            original[3] - first - right - below,
        ),
        prices,
    );
    let wholes = vec4f(
        sum4(gather4(lane, parts.x)),
        sum4(gather4(lane, parts.y)),
        sum4(gather4(lane, parts.z)),
        sum4(gather4(lane, plane)),
    );
    let possible = select(vec4f(FORBIDDEN), wholes, vec4(has, true, all(has)));
    let whole = min(min(possible.x, possible.y), min(possible.z, possible.w));

    let both = vec2f(whole, by_quadrants) * INTRA_FACTORS + lambda * INTRA_HEADER_BITS;
    return min(both.x, both.y);
}
