// How wrong each pixel's lighting may be in this frame. `render/reproject` writes it.

var pixel_budgets: texture_2d<f32>;

struct Budget {
    // In exposed luminance, carried over from the last frame. Zero if there is no history.
    threshold: f32,
    // Luminance shown per unit of irradiance.
    reflectance: f32,
    // Luminance from lamps and emission.
    direct: f32,
    depth: f32,
}

fn budget_at(pixel: vec2u) -> Budget {
    let texel = textureLoad(pixel_budgets, pixel, 0);
    return Budget(texel.x, texel.y, texel.z, texel.w);
}
