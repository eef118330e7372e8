// The spatial Gaussians as plain sums, which beat the Fourier transform when the Gaussians are
// narrow or the scored texels few (BTF-CIELab section 4.2).
// One invocation per 4x4 block of one channel of a pair of images, so that each load serves 64
// products. Weights are computed, which is cheaper than loading them.

#import btf/batch
#import faults

struct Footprints {
    // (a, b, c, reach in rows) of each Gaussian 2^-(a x² + 2 b x y + c y²).
    forms: array<vec4f, 5>,
    // The exponent at which it is cut off.
    limit: f32,
}

var<uniform> footprints: Footprints;
var planes: texture_2d_array<f32>;
// The first texel of each block that has a scored one.
var<storage> blocks: array<vec2u>;

// In floats, because integer division is slow on every device.
fn wrap(texel: vec2f, size: vec2f) -> vec2u {
    return vec2u(texel - size * floor((texel + 0.5) * (1.0 / size)));
}

// The first and the last x that lie within the Gaussian in any of four rows.
fn chord(form: vec4f, y: vec4f) -> vec2i {
    let squared = form.x * footprints.limit - (form.x * form.z - form.y * form.y) * y * y;
    let half = select(vec4f(-1e6), sqrt(abs(squared)) * (1.0 / form.x), squared >= vec4f(0.0));
    let low = ceil(-form.y / form.x * y - half);
    let high = floor(-form.y / form.x * y + half);
    return vec2i(vec2f(
        min(min(low.x, low.y), min(low.z, low.w)),
        max(max(high.x, high.y), max(high.z, high.w)),
    ));
}

// The Gaussian in one column of four rows.
fn column_weights(form: vec4f, x: f32, y: vec4f, limit: f32) -> vec4f {
    let exponents = form.x * x * x + (2.0 * form.y * x + form.z * y) * y;
    return select(vec4f(0.0), exp2(-exponents), exponents < vec4f(limit));
}

fn next_column(texel: vec2u, width: u32) -> vec2u {
    return vec2u(select(texel.x + 1u, 0u, texel.x + 1u == width), texel.y);
}

fn store_column(top: vec2u, layer: u32, values: mat4x4f, scale: f32) {
    store_filtered(top, layer, values[0] * scale);
    store_filtered(top + vec2u(0u, 1u), layer, values[1] * scale);
    store_filtered(top + vec2u(0u, 2u), layer, values[2] * scale);
    store_filtered(top + vec2u(0u, 3u), layer, values[3] * scale);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&blocks) {
        return;
    }
    let channel = id.z % CHANNELS;
    let plane = 3u * (id.z / CHANNELS) + channel_plane(channel);
    let form = footprints.forms[channel_gaussian(channel)];
    let origin = blocks[id.x];
    let size = batch.size;
    let limit = footprints.limit;

    // By column, then row.
    var sums = array<mat4x4f, 4>();
    var total = 0.0;
    for (var row = -i32(form.w); row <= i32(form.w) + 3; row++) {
        let y = f32(row) - vec4f(0.0, 1.0, 2.0, 3.0);
        let span = chord(form, y);
        var texel = wrap(vec2f(vec2i(origin) + vec2i(span.x, row)), vec2f(size));
        // Each column of the block takes the weights that the one before had a step earlier.
        var earlier = mat3x4f();
        // Two columns at a time halve the traffic to the sums, which do not fit in registers.
        for (var column = span.x; column <= span.y + 3; column += 2) {
            let first = column_weights(form, f32(column), y, limit);
            let second = column_weights(form, f32(column + 1), y, limit);
            total += first.x + second.x;

            let left = textureLoad(planes, texel, plane, 0);
            texel = next_column(texel, size.x);
            let right = textureLoad(planes, texel, plane, 0);
            texel = next_column(texel, size.x);
            sums[0] += outer_product(left, first) + outer_product(right, second);
            sums[1] += outer_product(left, earlier[0]) + outer_product(right, first);
            sums[2] += outer_product(left, earlier[1]) + outer_product(right, earlier[0]);
            sums[3] += outer_product(left, earlier[2]) + outer_product(right, earlier[1]);
            earlier = mat3x4f(second, first, earlier[0]);
        }
    }
    store_column(origin, id.z, sums[0], 1.0 / total);
    store_column(origin + vec2u(1u, 0u), id.z, sums[1], 1.0 / total);
    store_column(origin + vec2u(2u, 0u), id.z, sums[2], 1.0 / total);
    store_column(origin + vec2u(3u, 0u), id.z, sums[3], 1.0 / total);
    check_loop_budget();
}
