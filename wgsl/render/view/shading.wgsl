// Lights a fragment with the lamps and the gathered light. The kernel supplies `is_lit_elsewhere`.

#import pairs
#import render/lights/gathered_light
#import render/lights/lamp_cut
#import render/view/ground
#import render/view/radiance
#import render/view/reflections
#import render/view/shadow_edges

override THRESHOLD_SHIFT: u32;

// Each texel begins with a packed `Irradiance`.
var fragment_irradiance: texture_2d<u32>;
// As in `render/view/thresholds`. A storage texture, since these kernels have no sampled one to spare.
var carried_thresholds: texture_storage_2d<r32float, read>;
var radiance_out: texture_storage_pairs;

// Gathered light makes a broad highlight, which changes by about this share per radian.
const GATHERED_SLOPE = 2.0; // Empirical: bench coupling savings.
// In thresholds: the bound above which a cluster of lamps splits. Unlike an anchor, a lamp casts a
// sharp shadow, which would show if it stood for many.
const SPLIT_LAMPS_ABOVE = 0.5; // Empirical: bench frame.
const MOST_LAMP_RAYS = 96.0;

fn seen_or_sky(surface: Surface) -> Appearance {
    var seen = appearance_of(surface);
    if surface.is_background && !HAS_BACKGROUND {
        seen.emitted = sky_radiance(-surface.to_viewer);
    }
    return seen;
}

// `shadow_context` says what earlier frames showed. `given` is the light of the lamps that are lit
// elsewhere. If there `may_be_given` any, no lamps are clustered.
fn shade(fragment: Fragment, surface: Surface, seen: Appearance, given: LampLight, may_be_given: bool) {
    let texel = fragment_texel(fragment);
    let gathered = unpack_irradiance(textureLoad(fragment_irradiance, texel, 0).xy);
    let by_lobes = reflected_by_lobes(gathered, seen, surface.normal, surface.to_viewer);
    let reflected = by_lobes.diffuse + by_lobes.specular + by_lobes.coat;
    // A threshold stands for several pixels, and a bright one's would excuse noise in the shade beside it.
    let plain = plain_threshold(luminance(reflected + seen.emitted + given.radiance));
    let carried = textureLoad(carried_thresholds, fragment.pixel >> vec2u(THRESHOLD_SHIFT)).x;
    shadow_context.pixel = fragment.pixel;
    shadow_context.samples = fragment.samples;
    shadow_context.threshold = select(plain, min(carried, 2.0 * plain), carried > 0.0);
    let threshold = shadow_context.threshold;
    let split_above = select(SPLIT_LAMPS_ABOVE * threshold, 0.0, may_be_given);
    // Noise would show on the ground, where nothing else does.
    let is_on_ground = is_ground(surface.triangle.instance);
    let limits = vec2f(split_above, shading_settings.share_below * shading_settings.noise_gain * threshold)
        * f32(!is_on_ground);
    let budget = LampBudget(limits.x, limits.y, MOST_LAMP_RAYS, pixel_noise(fragment.pixel));
    // All else is worked out before the rays, which need the registers.
    var color = seen.emitted + given.radiance + reflected;
    let replaced = mat2x3f(by_lobes.specular, by_lobes.coat) * glossiness(seen);
    let error = estimate_error(seen, luminance(gathered.color) / PI);
    let is_translucent = lets_light_through(seen);
    let glossy = seen.lobes.specular + seen.lobes.diffuse * f32(seen.measured.exists);
    let slope = given.view_slope + GATHERED_SLOPE / PI * luminance(glossy * gathered.color);
    let coverage = coverage_error(seen.coverage, fragment.samples);

    let lamps = lamp_light(surface, seen, budget);
    color += lamps.radiance;
    var traced = 0u;
    if HAS_REFLECTIONS {
        traced = choose_tracing(error, luminance(color), is_translucent);
        color = max(color - traced_share(traced) * replaced, vec3f(0.0));
    }
    var view_slope = 0u;
    if HAS_GLOSS || HAS_BTFS {
        view_slope = pack_slope((slope + lamps.view_slope) / (luminance(color) + SLOPE_FLOOR));
    }
    var clearness = f32(surface.is_background);
    if is_on_ground {
        clearness = ground_lit_share(surface, seen, gathered.color, given.radiance + lamps.radiance);
        color = select(clearness * sky_radiance(-surface.to_viewer), vec3f(0.0), HAS_BACKGROUND);
    }
    textureStore(
        radiance_out, texel, pack_radiance(Radiance(color, clearness, coverage, fragment.samples, view_slope, traced)),
    );
}
