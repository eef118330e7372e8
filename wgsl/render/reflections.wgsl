// Which reflections are traced; see `src/render/reflections.rs`. The rest are estimated from the
// gathered light, and the one fades into the other.

#import render/appearance

struct ReflectionSettings {
    // As in `CutSettings`.
    relative_error: f32,
    code_error: f32,
    tone_map: u32,
    most_samples: u32,
    // Shifts the pattern of directions between the frames of a still.
    jitter: vec2f,
    // In pixels of a small picture; see `CacheSettings::scale`.
    cell_scale: f32,
    // Counts all views' frames. The next two say how many ago the scene last changed, and last
    // changed so that older light is of no use.
    frame: u32,
    since_change: u32,
    since_jump: u32,
}

var<uniform> reflection_settings: ReflectionSettings;

// How far what a lobe sees may stray from the mean light around, in multiples of that: for a
// mirror, and at the start of `MATTE_ROUGHNESS`.
const REFLECTED_CONTRAST = vec2f(8.0, 0.5); // Empirical: bench reflections.
// In thresholds: the estimate's possible error at which rays begin, and at which they replace it.
const WORTH_TRACING = vec2f(0.5, 1.5); // Empirical: bench reflections.
// A dark place may still mirror a bright one, if it is smooth.
const LEAST_SURROUNDINGS = 0.1; // Empirical: bench reflections.

// That of a pixel without history or masking.
fn plain_threshold(light: f32) -> f32 {
    return max(reflection_settings.relative_error * light, reflection_settings.code_error * light_per_code(light, reflection_settings.tone_map));
}

fn glossiness(seen: Appearance) -> vec2f {
    let roughness = vec2f(seen.lobes.roughness, seen.coat.roughness);
    return 1.0 - smoothstep(MATTE_ROUGHNESS.xx, MATTE_ROUGHNESS.yy, roughness);
}

// Zero stands for no rays at all, and 1 for none but those that go through the surface.
fn pack_traced_share(share: f32, is_translucent: bool) -> u32 {
    let steps = u32(6.0 * share + 0.5);
    return select(0u, steps + 1u, steps > 0u || is_translucent);
}

// `light` is the luminance that the fragment shows, and `around` that of its surroundings. Masking
// plays no part: it varies from block to block, and blocks would show.
fn choose_tracing(seen: Appearance, light: f32, around: f32) -> u32 {
    let roughness = saturate(vec2f(seen.lobes.roughness, seen.coat.roughness) / MATTE_ROUGHNESS.x);
    let contrast = REFLECTED_CONTRAST.x * exp2(roughness * log2(REFLECTED_CONTRAST.y / REFLECTED_CONTRAST.x));
    let error = dot(vec2f(luminance(seen.albedos.specular), seen.albedos.coat), contrast * glossiness(seen) * max(vec2f(around), LEAST_SURROUNDINGS * (1.0 - roughness)));
    let share = smoothstep(WORTH_TRACING.x, WORTH_TRACING.y, error / max(plain_threshold(light), 1e-9));
    return pack_traced_share(select(0.0, share, TRACES_MIRRORS), max_component(seen.albedos.transmitted) + seen.albedos.passed > 0.0);
}

// Of the specular lobe and of the coat.
fn traced_shares(seen: Appearance, traced: u32) -> vec2f {
    return f32(max(traced, 1u) - 1u) / 6.0 * glossiness(seen);
}
