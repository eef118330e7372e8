// How wrong each pixel's lighting may be in this frame, and the surface that this is for.
// `render/reproject` writes it, and looks in the last frame's for history.

#import render/packing

var pixel_budgets: texture_2d<u32>;

struct Budget {
    // In exposed luminance, carried over from the last frame. Zero if there is no history.
    threshold: f32,
    // Luminance shown per unit of irradiance.
    reflectance: f32,
    // Luminance from lamps and emission.
    direct: f32,
    depth: f32,
    // Packed, or zero for the background.
    normal: u32,
}

fn pack_budget(budget: Budget) -> vec4u {
    let halves = pack2x16float(vec2f(budget.reflectance, min(budget.direct, HALF_MAX)));
    return vec4u(bitcast<u32>(budget.threshold), halves, bitcast<u32>(budget.depth), budget.normal);
}

fn unpack_budget(texel: vec4u) -> Budget {
    let halves = unpack2x16float(texel.y);
    return Budget(bitcast<f32>(texel.x), halves.x, halves.y, bitcast<f32>(texel.z), texel.w);
}

fn budget_at(pixel: vec2u) -> Budget {
    return unpack_budget(textureLoad(pixel_budgets, pixel, 0));
}
