// Traces what a fragment reflects and lets through. Step 0 takes one sample for each lobe, and step 1
// as many as `render/filter_reflections` then asked for.
// One invocation per queued fragment.
//
// The pixels of every 4x4 square share one pattern of directions between them, which the filter puts
// together again ("Interleaved Sampling"). It never changes, so a reflection has no noise to shimmer.

#import faults
#import step
#import render/follow_path
#import render/fragments
#import render/reflection_samples

override THRESHOLD_SHIFT: u32;

var<storage> traced_count: QueueCount;
var<storage> reflecting_fragments: array<u32>;
var<storage> refined_fragments: array<u32>;
var fragment_radiance: texture_2d<u32>;
var fragment_irradiance: texture_2d<u32>;
var carried_thresholds: texture_storage_2d<r32float, read>;
var samples_out: texture_storage_2d<rgba32uint, write>;

// The lobes.
const SPECULAR = 0u;
const COAT = 1u;
const TRANSMITTED = 2u;
const PASSED = 3u;

// This bounds an invocation's work. Each ray visits every lamp. One that still goes the camera's way
// counts as 1, and any other as more, since its neighbours part from it.
override MOST_WORK = max(192u * 128u / (128u + LAMPS), 24u);
const TURNED_RAY_WORK = 4u;
// What a ray that is not followed might have found, beyond the light that stands for it. It is about
// that of a white wall, exposed.
const UNSEEN_RADIANCE = 0.5; // Empirical: bench reflections.
// In pixels: the reflection's own blur at which the filter begins, and at which it is all there is.
const HIDING_BLUR = vec2f(0.4, 2.0); // Empirical: bench reflections.
// GGX's tail is so long that a pattern's last direction would show as a ghost.
const LAST_STRATUM = 0.96; // Empirical: bench reflections.
// In thresholds over `UNSEEN_RADIANCE`. Light that is left out ends at a contour, so this is small.
const FAINT_AIM = 0.1; // Empirical: bench reflections.
// From pixel to pixel and from sample to sample: the golden and the silver ratio.
const TURNS = vec2f(0.618034, 0.414214);
// A lobe of this half angle or more sees lit surfaces as at most so bright: in exposed luminance, or
// in multiples of its surroundings. A hot spot beside a lamp would show once for each direction.
const WIDE_LOBE = 0.125; // Empirical: bench reflections.
const BRIGHTEST = vec2f(1.5, 5.0); // Empirical: bench reflections.

// Sample `index` of `count` in the pixel's part of the pattern.
fn pattern_point(pixel: vec2u, index: u32, count: u32) -> vec2f {
    let mixed = pixel.x ^ pixel.y;
    let bayer = f32(((mixed & 1u) << 3u) | ((pixel.y & 1u) << 2u) | (mixed & 2u) | ((pixel.y >> 1u) & 1u));
    let jitter = reflection_settings.jitter;
    let stratum = (f32(index) + (bayer + jitter.x) / 16.0) / f32(count);
    return vec2f(stratum, fract(dot(TURNS, vec2f(bayer, f32(index))) + jitter.y));
}

// The surface as one of the fragment's samples sees it.
fn at_sample(surface: Surface, samples: u32, index: u32, count: u32) -> Surface {
    var left = samples;
    let turn = index % countOneBits(samples);
    left &= left - u32(turn > 0u);
    left &= left - u32(turn > 1u);
    left &= left - u32(turn > 2u);
    let offset = select(centroid(left & ~(left - 1u)) - centroid(samples), vec2f(0.0), count == 1u);
    let barycentric = surface.point.barycentric + clamp(mat2x2f(surface.crossing[1], surface.crossing[2]) * offset, vec2f(-0.5), vec2f(0.5));
    var moved = surface;
    moved.position = position_on(surface.triangle, nearest_inside(surface.triangle, barycentric)) + surface.face_normal * SURFACE_OFFSET;
    moved.normal = smooth_normal(surface.triangle, barycentric, surface.face_normal);
    moved.to_viewer = unit_or_zero(surface.to_viewer - (camera.right * offset.x + camera.down * offset.y) / camera.focal_length);
    return moved;
}

fn only(lobe: u32) -> vec4f {
    return vec4f(vec4u(lobe) == vec4u(SPECULAR, COAT, TRANSMITTED, PASSED));
}

// For each lobe: the half angle over which its rays fan out.
fn lobe_angles(seen: Appearance) -> vec4f {
    let alpha = vec2f(seen.lobes.roughness, seen.coat.roughness) * vec2f(seen.lobes.roughness, seen.coat.roughness);
    return vec4f(2.0 * alpha, alpha.x * deflection(seen), 0.0);
}

// A lobe's first ray, and the light of the one that it aims at the emitters.
struct Start {
    path: Path,
    aimed: vec3f,
}

fn start_lobe(surface: Surface, seen: Appearance, fragment: Fragment, lobe: u32, weight: vec3f, index: u32, count: u32) -> Start {
    let at = at_sample(surface, fragment.samples, index, count);
    let is_coat = HAS_COAT && lobe == COAT;
    let normal = above(unit_or_zero(select(seen.normal, seen.coat_normal, is_coat) + at.normal - surface.normal), at.to_viewer);
    let roughness = select(seen.lobes.roughness, seen.coat.roughness, is_coat);
    let alpha = roughness * roughness;
    let angle = dot(lobe_angles(seen), only(lobe));
    let is_blurry = !is_sharp(vec4f(angle)).x;
    let random = pattern_point(fragment.pixel, index, count);
    let facet = select(normal, visible_facet(normal, at.to_viewer, alpha, random * vec2f(LAST_STRATUM, 1.0)), is_blurry);
    // Each of the pattern's directions stands for its share of the lobe.
    let blur = angle * inverseSqrt(f32(count));
    let arriving = camera_path(at);
    var start = Start(reflected_path(arriving, at, facet, blur), vec3f(0.0));
    if HAS_TRANSLUCENCY && lobe == PASSED {
        start.path = passing_path(arriving, at);
    } else if HAS_TRANSLUCENCY && lobe == TRANSMITTED {
        start.path = transmitted_path(arriving, at, seen, normal, facet, blur, interface_at(at.point, Media()).beyond);
    } else if HAS_EMITTERS && is_blurry {
        start.path.density = reflection_density(normal, at.to_viewer, alpha, start.path.direction);
        start.aimed = weight * aimed_light(at, FacetLobe(normal, alpha), random.x, FAINT_AIM * tracing.least_weight / max_component(weight));
    }
    start.path.weight = weight;
    return start;
}

fn is_sharp(angles: vec4f) -> vec4<bool> {
    return angles * camera.focal_length < vec4f(1.0);
}

@compute @workgroup_size(TRACING_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, TRACING_GROUP, lane);
    let is_first = dispatch_step.index == 0u;
    if slot >= min(traced_count.count, select(arrayLength(&refined_fragments), arrayLength(&reflecting_fragments), is_first)) {
        return;
    }
    let entry = select(refined_fragments[slot], slot | (1u << SAMPLES_SHIFT), is_first);
    let count = entry >> SAMPLES_SHIFT;
    let fragment = unpack_fragment(reflecting_fragments[entry & ((1u << SAMPLES_SHIFT) - 1u)]);
    let texel = fragment_texel(fragment);
    let shaded = radiance_in(fragment_radiance, texel);
    let surface = surface_of(fragment);
    let seen = appearance_of(surface);

    let shares = traced_shares(seen, shaded.traced);
    let weights = mat4x3f(seen.albedos.specular * shares.x, vec3f(seen.albedos.coat * shares.y), seen.albedos.transmitted, vec3f(seen.albedos.passed));
    let strengths = vec3f(1.0) * weights / 3.0;
    let angles = lobe_angles(seen);
    let is_blurry = vec4f(!is_sharp(angles));
    let guess = unpack_irradiance(textureLoad(fragment_irradiance, texel, 0).xy).color;
    let around = max(luminance(guess) / PI, LEAST_SURROUNDINGS);
    let carried = textureLoad(carried_thresholds, fragment.pixel >> vec2u(THRESHOLD_SHIFT)).x;
    let threshold = select(carried, plain_threshold(luminance(shaded.color) + around * dot(strengths, vec4f(1.0))), carried == 0.0);
    tracing = Tracing(clamp(threshold / max(UNSEEN_RADIANCE, 2.0 * around), 0.002, 0.25), guess, is_first, false, 0u, select(1.0, emitted_power(), HAS_EMITTERS));

    // A bit for each lobe of each sample.
    var starts = dot(vec4u(strengths > vec4f(0.0)), vec4u(1u, 2u, 4u, 8u)) * (0x11111111u >> (32u - 4u * count));
    var lobe = 0u;
    var sharp = vec3f(0.0);
    var blurry = vec3f(0.0);
    // The angle over which the picture is blurred, summed by the blurry lobes' strengths.
    var blur_angle = 0.0;
    var work = 0u;
    loop {
        let is_new = has_ended();
        if is_new {
            let start = firstTrailingBit(starts) & 31u;
            lobe = start & 3u;
            let first = start_lobe(surface, seen, fragment, lobe, weights * only(lobe), start >> 2u, count);
            path = first.path;
            blurry += first.aimed;
            starts &= starts - 1u;
        } else if HAS_TRANSLUCENCY && all(path.weight == vec3f(0.0)) {
            path = unpack_path(waiting);
            waiting.weight = 0u;
        }
        let angle = dot(only(lobe), angles * is_blurry);
        work += select(TURNED_RAY_WORK, 1u, path.is_straight);
        var found = advance(max(BRIGHTEST.x, BRIGHTEST.y * around) * max(WIDE_LOBE / max(angle, 1e-9), 1.0));
        // Every start gets at least one ray.
        if work + TURNED_RAY_WORK * countOneBits(starts) >= MOST_WORK {
            found += vec4f((path.weight + unpack_color(waiting.weight)) * guess / PI, 0.0);
            path.weight = vec3f(0.0);
            waiting.weight = 0u;
        }
        sharp += found.rgb * f32(angle == 0.0);
        blurry += found.rgb * f32(angle > 0.0);
        // What is near the surface is blurred less. Inside a body the first hit is only its own far side.
        let reach = select(found.w, FAR_AWAY, lobe == TRANSMITTED && !seen.is_thin);
        blur_angle += select(0.0, angle * dot(only(lobe), strengths) * reach / (reach + distance(surface.position, camera.position)), is_new);
        if starts == 0u && has_ended() {
            break;
        }
    }

    var sample: ReflectionSample;
    sample.color = shaded.color + sharp / f32(count);
    sample.sharp = luminance(sharp) / f32(count);
    sample.albedo = weights * is_blurry;
    sample.incoming = blurry / (f32(count) * max(sample.albedo, vec3f(1e-5)));
    sample.normal = to_view(camera, seen.normal).xy;
    let per_strength = 1.0 / max(dot(strengths, is_blurry), 1e-9);
    sample.roughness = sqrt(0.5 * dot(strengths * is_blurry, angles) * per_strength);
    sample.blur = smoothstep(HIDING_BLUR.x, HIDING_BLUR.y, blur_angle * per_strength * camera.focal_length / f32(count));
    sample.has_missed = tracing.has_missed;
    sample.affordable = min(firstLeadingBit(max(MOST_WORK / work, 1u)), 3u);
    sample.coverage_error = shaded.coverage_error;
    // An edge may come into a lobe, and crosses it as the view turns by its width.
    let light = luminance(sample.color + blurry / f32(count));
    let traced = luminance(sharp + blurry) / (f32(count) * max(dot(strengths, vec4f(1.0)), 1e-6));
    let slope = max(traced, 2.0 * around) * dot(strengths, 1.0 / max(2.0 * angles, vec4f(1.0 / camera.focal_length)));
    sample.view_slope = pack_slope((unpack_slope(f32(shaded.view_slope)) * (luminance(shaded.color) + SLOPE_FLOOR) + slope) / (light + SLOPE_FLOOR));
    textureStore(samples_out, texel, pack_reflection_sample(sample));
    check_loop_budget();
}
