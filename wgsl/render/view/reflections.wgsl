// Which reflections are traced; see `src/render/view/reflections.rs`. The rest are estimated from the
// gathered light, and the one fades into the other.

#import render/surface/appearance
#import render/view/shading_settings

// How far what a lobe sees may stray from the mean light around, in multiples of that: for a
// mirror, and at the start of `MATTE_ROUGHNESS`.
const REFLECTED_CONTRAST = vec2f(8.0, 0.5); // Empirical: bench reflections.
// In thresholds: the estimate's possible error at which rays begin, and at which they replace it.
const WORTH_TRACING = vec2f(0.5, 1.5); // Empirical: bench reflections.
// A dark place may still mirror a bright one, if it is smooth.
const LEAST_SURROUNDINGS = 0.1; // Empirical: bench reflections.

fn glossiness(seen: Appearance) -> vec2f {
    let roughness = vec2f(seen.lobes.roughness, seen.coat.roughness);
    return 1.0 - smoothstep(MATTE_ROUGHNESS.xx, MATTE_ROUGHNESS.yy, roughness);
}

// Zero stands for no rays at all, and 1 for none but those that go through the surface.
fn pack_traced_share(share: f32, is_translucent: bool) -> u32 {
    let steps = u32(6.0 * share + 0.5);
    return select(0u, steps + 1u, steps > 0u || is_translucent);
}

// How wrong the estimate from the gathered light may be. `around` is the luminance of the surroundings.
fn estimate_error(seen: Appearance, around: f32) -> f32 {
    let roughness = saturate(vec2f(seen.lobes.roughness, seen.coat.roughness) / MATTE_ROUGHNESS.x);
    let contrast = REFLECTED_CONTRAST.x * exp2(roughness * log2(REFLECTED_CONTRAST.y / REFLECTED_CONTRAST.x));
    return dot(
        vec2f(luminance(seen.albedos.specular), seen.albedos.coat),
        contrast * glossiness(seen) * max(vec2f(around), LEAST_SURROUNDINGS * (1.0 - roughness)),
    );
}

fn lets_light_through(seen: Appearance) -> bool {
    return max_component(seen.albedos.transmitted) + seen.albedos.passed > 0.0;
}

// `light` is the luminance that the fragment shows. Masking plays no part: it varies from block to
// block, and blocks would show.
fn choose_tracing(error: f32, light: f32, is_translucent: bool) -> u32 {
    let share = smoothstep(WORTH_TRACING.x, WORTH_TRACING.y, error / max(plain_threshold(light), 1e-9));
    return pack_traced_share(select(0.0, share, TRACES_MIRRORS), is_translucent);
}

fn traced_share(traced: u32) -> f32 {
    return f32(max(traced, 1u) - 1u) / 6.0;
}

// Of the specular lobe and of the coat.
fn traced_shares(seen: Appearance, traced: u32) -> vec2f {
    return traced_share(traced) * glossiness(seen);
}
