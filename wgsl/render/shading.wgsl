// Evaluates a fragment's material, and lights it with the lamps and the gathered light. The kernel
// supplies `unresolved_visibility`, for shadows that the maps cannot settle.

#import pairs
#import render/fragments
#import render/lamp_light
#import render/reflections
#import render/shadow_test

override THRESHOLD_SHIFT: u32;

// Each texel begins with a packed `Irradiance`.
var fragment_irradiance: texture_2d<u32>;
// As in `render/thresholds`. A storage texture, since these kernels have no sampled one to spare.
var carried_thresholds: texture_storage_2d<r32float, read>;
var radiance_out: texture_storage_pairs;
var base_out: texture_storage_pairs;

// Gathered light makes a broad highlight, which changes by about this share per radian.
const GATHERED_SLOPE = 2.0; // Empirical: bench coupling savings.
// A lamp gets no rays if it adds less than this many thresholds. At an edge the map is wrong by
// about a quarter of the lamp's light, and in single pixels the quantiser drops several thresholds.
const FAINT_THRESHOLDS = 10.0; // Empirical: bench buildings.
// That is held within these shares of the gathered light. Without the upper one, an edge would
// change between map and rays whenever its block's masking does.
const FAINT_SHARES = vec2f(0.2, 0.8); // Empirical: bench buildings.
const BLACK = 0.001;
// An inadequate map is wrong over whole patches, so there a lamp must be this much fainter still.
const COARSE_FAINTNESS = 0.1; // Empirical: bench buildings.

var<private> fragment: Fragment;
var<private> faint_luminance: f32;

fn lamp_visibilities(sample: LampSample, surface: Surface) -> vec4f {
    let area = patch_of(surface);
    let test = test_shadow_map(sample.index, sample.lamp, sample.light, area);
    var visibility = vec4f(test.visibility);
    var is_unresolved = test.is_edge || test.is_inadequate;
    // A client has only the map. Bits for the difference are spent only where that is far off.
    if HAS_BASE_LAYER && sample.is_in_base_layer {
        visibility = vec4f(lamp_visibility(sample.index, sample.lamp, sample.light, area));
        is_unresolved = test.is_inadequate;
    }
    if is_unresolved && sample.luminance > faint_luminance * select(1.0, COARSE_FAINTNESS, test.is_inadequate) {
        visibility = vec4f(unresolved_visibility(sample, surface, test), visibility.w);
    }
    return visibility;
}

// Shades `fragment`.
fn shade() {
    let texel = fragment_texel(fragment);
    let surface = surface_of(fragment);
    let seen = appearance_of(surface);
    let gathered = unpack_irradiance(textureLoad(fragment_irradiance, texel, 0).xy);
    let by_lobes = reflected_by_lobes(gathered, seen, surface.normal, surface.to_viewer);
    let reflected = by_lobes.diffuse + by_lobes.specular + by_lobes.coat;
    let threshold = textureLoad(carried_thresholds, fragment.pixel >> vec2u(THRESHOLD_SHIFT)).x;
    let limits = FAINT_SHARES * luminance(reflected);
    faint_luminance = clamp(FAINT_THRESHOLDS * threshold, limits.x, limits.y) + BLACK;
    let lamps = lamp_light(surface, seen);
    if HAS_BASE_LAYER {
        textureStore(base_out, texel, pack_base(seen, lamps, fragment.samples));
    }

    var color = seen.emitted + lamps.radiance + reflected;
    var traced = 0u;
    if HAS_REFLECTIONS {
        traced = choose_tracing(seen, luminance(color), luminance(gathered.color) / PI);
        let shares = traced_shares(seen, traced);
        color = max(color - shares.x * by_lobes.specular - shares.y * by_lobes.coat, vec3f(0.0));
    }
    var view_slope = 0u;
    if HAS_GLOSS || HAS_BTFS {
        let glossy = seen.lobes.specular + seen.lobes.diffuse * f32(seen.measured.exists);
        let slope = lamps.view_slope + GATHERED_SLOPE / PI * luminance(glossy * gathered.color);
        view_slope = pack_slope(slope / (luminance(color) + SLOPE_FLOOR));
    }
    textureStore(radiance_out, texel, pack_radiance(Radiance(color, coverage_error(seen.coverage, fragment.samples), fragment.samples, view_slope, traced)));
}
