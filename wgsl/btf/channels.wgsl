// The metric's seven filtered channels: l under three Gaussians, then alpha and beta under two.
//
// The two BTFs travel as their mean and half their difference. Filters are linear, so nothing is
// lost, and a difference keeps its precision in a half float however small it is.

pub const CHANNELS: u32 = 7;

// Which of l, alpha and beta a channel filters.
fn channel_plane(channel: u32) -> u32 {
    return u32(channel >= 3u) + u32(channel >= 5u);
}

// Which of the five Gaussians it uses.
fn channel_gaussian(channel: u32) -> u32 {
    return select(channel, channel - 2u, channel >= 5u);
}

// Rounds first, because some drivers pack by truncation, which would bias every stage alike.
fn pack_sample(mean_and_difference: vec2f) -> u32 {
    let rounded = (bitcast<vec2u>(mean_and_difference) + 0x1000u) & vec2u(0xffffe000u);
    return pack2x16float(bitcast<vec2f>(rounded));
}

// Four texels of one channel.
struct Quad {
    means: vec4f,
    differences: vec4f,
}

fn unpack_quad(words: vec4u) -> Quad {
    let front = vec4f(unpack2x16float(words.x), unpack2x16float(words.y));
    let back = vec4f(unpack2x16float(words.z), unpack2x16float(words.w));
    return Quad(vec4f(front.xz, back.xz), vec4f(front.yw, back.yw));
}

fn pack_quad(means: vec4f, differences: vec4f) -> vec4u {
    return vec4u(
        pack_sample(vec2f(means.x, differences.x)),
        pack_sample(vec2f(means.y, differences.y)),
        pack_sample(vec2f(means.z, differences.z)),
        pack_sample(vec2f(means.w, differences.w)),
    );
}

// Column `c` is `values` times weight `c`.
fn outer_product(values: vec4f, weights: vec4f) -> mat4x4f {
    return mat4x4f(values * weights.x, values * weights.y, values * weights.z, values * weights.w);
}

// Lights are pooled in blocks of four, of which a quad takes every `step`th for each view. This is
// the first. Its start varies from quad to quad, and turns with the view so that all have their turn.
fn first_pooled_block(quad: u32, view: u32, step: u32) -> u32 {
    return (quad + view) % step;
}
