// One pass of a Stockham Fourier transform along one axis, with a radix of 4, 8 or 16.
//
// A value is two complex numbers: real parts in xy and imaginary parts in zw. The Gaussians are
// real and even, so the four numbers are filtered as four separate real images.
// The kernel that imports this defines `load_value` and `store_value`.

#import btf/complex

override RADIX: u32;

struct FourierPass {
    // (1, 0) or (0, 1).
    axis: vec2u,
    // Powers of two.
    size: vec2u,
    // The product of the radices of this axis's earlier passes.
    span: u32,
}

var<uniform> fourier_pass: FourierPass;

const FULL_TURN = 6.2831853;

fn rotate(value: vec4f, turn: vec2f) -> vec4f {
    return value * turn.x + vec4f(-value.zw, value.xy) * turn.y;
}

fn times_minus_i(value: vec4f) -> vec4f {
    return vec4f(value.zw, -value.xy);
}

// Turns column `c` by `first` times `ratio` to the power of `c`.
fn twiddle(values: mat4x4f, first: vec2f, ratio: vec2f) -> mat4x4f {
    let second = complex_product(first, ratio);
    let third = complex_product(second, ratio);
    return mat4x4f(
        rotate(values[0], first),
        rotate(values[1], second),
        rotate(values[2], third),
        rotate(values[3], complex_product(third, ratio)),
    );
}

fn transform_four(a: vec4f, b: vec4f, c: vec4f, d: vec4f) -> mat4x4f {
    let odd = times_minus_i(b - d);
    return mat4x4f(a + c + (b + d), a - c + odd, a + c - (b + d), a - c - odd);
}

// The inputs of one invocation, as RADIX / 4 interleaved rows of four.
struct Butterfly {
    first: vec2u,
    step: vec2u,
    layer: u32,
    // The twiddle factor from one column of a row to the next.
    ratio: vec2f,
}

fn transform_row(butterfly: Butterfly, row: u32, turn: vec2f) -> mat4x4f {
    let first = butterfly.first + row * butterfly.step;
    let step = RADIX / 4u * butterfly.step;
    let loaded = mat4x4f(
        load_value(first, butterfly.layer),
        load_value(first + step, butterfly.layer),
        load_value(first + 2u * step, butterfly.layer),
        load_value(first + 3u * step, butterfly.layer),
    );
    let turned = twiddle(loaded, turn, butterfly.ratio);
    let spectrum = transform_four(turned[0], turned[1], turned[2], turned[3]);
    if row == 0u {
        return spectrum;
    }
    return twiddle(spectrum, vec2f(1.0, 0.0), complex_turn(-FULL_TURN * f32(row) / f32(RADIX)));
}

fn store_four(first: vec2u, step: vec2u, layer: u32, values: mat4x4f) {
    store_value(first, layer, values[0]);
    store_value(first + step, layer, values[1]);
    store_value(first + 2u * step, layer, values[2]);
    store_value(first + 3u * step, layer, values[3]);
}

// `id.xy` covers the image, shrunk by RADIX along the axis. `id.z` is the layer.
fn run_fourier_pass(id: vec3u) {
    let axis = fourier_pass.axis;
    let input_step = axis * fourier_pass.size / RADIX;
    if any(id.xy >= select(fourier_pass.size, input_step, axis == vec2u(1u))) {
        return;
    }
    let index = dot(id.xy, axis);
    let phase = index & (fourier_pass.span - 1u);
    let first = id.xy + axis * (index - phase) * (RADIX - 1u);
    let step = axis * fourier_pass.span;

    let turn = complex_turn(-FULL_TURN * f32(phase) / f32(fourier_pass.span * RADIX));
    let twice = complex_product(turn, turn);
    let ratio = select(select(turn, twice, RADIX == 8u), complex_product(twice, twice), RADIX == 16u);
    let butterfly = Butterfly(id.xy, input_step, id.z, ratio);
    let a = transform_row(butterfly, 0u, vec2f(1.0, 0.0));
    if RADIX == 4u {
        store_four(first, step, id.z, a);
    } else if RADIX == 8u {
        let b = transform_row(butterfly, 1u, turn);
        store_four(first, step, id.z, a + b);
        store_four(first + 4u * step, step, id.z, a - b);
    } else {
        let b = transform_row(butterfly, 1u, turn);
        let c = transform_row(butterfly, 2u, twice);
        let d = transform_row(butterfly, 3u, complex_product(twice, turn));
        store_four(first, 4u * step, id.z, transform_four(a[0], b[0], c[0], d[0]));
        store_four(first + step, 4u * step, id.z, transform_four(a[1], b[1], c[1], d[1]));
        store_four(first + 2u * step, 4u * step, id.z, transform_four(a[2], b[2], c[2], d[2]));
        store_four(first + 3u * step, 4u * step, id.z, transform_four(a[3], b[3], c[3], d[3]));
    }
}
