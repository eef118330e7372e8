// Traces what a fragment reflects and lets through. Step 0 takes one sample for each lobe, and step 1
// as many as `render/view/filter_reflections` then asked for.
// One invocation per queued fragment.
//
// The pixels of every 4x4 square share one pattern of directions between them, which the filter puts
// together again ("Interleaved Sampling"). It never changes, so a reflection has no noise to shimmer.

#import faults
#import step
#import render/view/follow_path
#import render/view/fragments
#import render/view/radiance
#import render/view/reflections
#import render/view/reflection_samples

override THRESHOLD_SHIFT: u32;

var fragment_radiance: texture_2d<u32>;
var fragment_irradiance: texture_2d<u32>;
var carried_thresholds: texture_storage_2d<r32float, read>;
var clearness_out: texture_storage_2d<r32float, write>;
var samples_out: texture_storage_2d<rgba32uint, write>;

// The lobes.
const SPECULAR = 0u;
const COAT = 1u;
const TRANSMITTED = 2u;
const PASSED = 3u;

// This bounds an invocation's work. A ray that still goes the camera's way counts as 1, and so does a
// shadow ray. Any other counts as more, since its neighbours part from it.
const MOST_WORK = 256u;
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
    let jitter = shading_settings.jitter;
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
    let barycentric = surface.point.barycentric
        + clamp(mat2x2f(surface.crossing[1], surface.crossing[2]) * offset, vec2f(-0.5), vec2f(0.5));
    var moved = surface;
    moved.position = lifted_position(
        surface.triangle, nearest_inside(surface.triangle, barycentric), surface.face_normal,
    );
    moved.normal = smooth_normal(surface.triangle, barycentric, surface.face_normal);
    moved.to_viewer = unit_or_zero(
        surface.to_viewer - (camera.right * offset.x + camera.down * offset.y) * pixel_angle(),
    );
    return moved;
}

fn only(lobe: u32) -> vec4f {
    return vec4f(vec4u(lobe) == vec4u(SPECULAR, COAT, TRANSMITTED, PASSED));
}

// What a fragment's rays need of its appearance, in few registers.
struct FirstHit {
    // Packed: of the surface and of its coat.
    normals: vec2u,
    // Packed: each lobe's colour.
    weights: vec4u,
    // Of the surface and of its coat, as halves.
    roughnesses: u32,
    // Negative for a thin sheet.
    eta: f32,
}

fn first_hit(seen: Appearance, traced: u32) -> FirstHit {
    let shares = traced_shares(seen, traced);
    let albedos = seen.albedos;
    return FirstHit(
        vec2u(pack_direction(seen.normal), pack_direction(seen.coat_normal)),
        vec4u(
            pack_color(albedos.specular * shares.x),
            pack_color(vec3f(albedos.coat * shares.y)),
            pack_color(albedos.transmitted),
            pack_color(vec3f(albedos.passed)),
        ),
        pack2x16float(vec2f(seen.lobes.roughness, seen.coat.roughness)),
        select(seen.eta, -seen.eta, seen.is_thin),
    );
}

fn weight_of(first: FirstHit, lobe: u32) -> vec3f {
    return unpack_color(dot(first.weights, vec4u(only(lobe))));
}

fn weights_of(first: FirstHit) -> mat4x3f {
    return mat4x3f(
        unpack_color(first.weights.x),
        unpack_color(first.weights.y),
        unpack_color(first.weights.z),
        unpack_color(first.weights.w),
    );
}

fn glass_of(first: FirstHit) -> Glass {
    return Glass(abs(first.eta), first.eta < 0.0);
}

// For each lobe: the half angle over which its rays fan out.
fn lobe_angles(first: FirstHit) -> vec4f {
    let alpha = unpack2x16float(first.roughnesses) * unpack2x16float(first.roughnesses);
    return vec4f(2.0 * alpha, alpha.x * deflection(glass_of(first)), 0.0);
}

// A lobe's first ray, and the light of the one that it aims at the emitters.
struct Start {
    path: Path,
    aimed: vec3f,
}

fn start_lobe(first: FirstHit, fragment: Fragment, lobe: u32, index: u32, count: u32) -> Start {
    let surface = surface_of(fragment);
    let weight = weight_of(first, lobe);
    let at = at_sample(surface, fragment.samples, index, count);
    let is_coat = HAS_COAT && lobe == COAT;
    let normal = above(
        unit_or_zero(unpack_direction(select(first.normals.x, first.normals.y, is_coat)) + at.normal - surface.normal),
        at.to_viewer,
    );
    let roughness = dot(unpack2x16float(first.roughnesses), select(vec2f(1.0, 0.0), vec2f(0.0, 1.0), is_coat));
    let alpha = roughness * roughness;
    let angle = dot(lobe_angles(first), only(lobe));
    let is_blurry = !is_sharp(vec4f(angle)).x;
    let random = pattern_point(fragment.pixel, index, count);
    let facet = select(
        normal, visible_facet(normal, at.to_viewer, alpha, random * vec2f(LAST_STRATUM, 1.0)), is_blurry,
    );
    // Each of the pattern's directions stands for its share of the lobe.
    let blur = angle * inverseSqrt(f32(count));
    let arriving = camera_path(at);
    var start = Start(reflected_path(arriving, at, facet, blur), vec3f(0.0));
    if HAS_TRANSLUCENCY && lobe == PASSED {
        start.path = passing_path(arriving, at);
    } else if HAS_TRANSLUCENCY && lobe == TRANSMITTED {
        start.path = transmitted_path(
            arriving, at, glass_of(first), normal, facet, blur, interface_at(at.point, Media()).beyond,
        );
    } else if HAS_EMITTERS && is_blurry {
        start.path.density = reflection_density(normal, at.to_viewer, alpha, start.path.direction);
        start.aimed = weight * aimed_light(
            at, FacetLobe(normal, alpha), random.x, FAINT_AIM * tracing.least_weight / max_component(weight),
        );
    }
    start.path.weight = weight;
    return start;
}

fn is_sharp(angles: vec4f) -> vec4<bool> {
    return angles * camera.focal_length < vec4f(1.0);
}

// What the rays of all samples bring.
struct Found {
    sharp: vec3f,
    blurry: vec3f,
    // The angle over which the picture is blurred, summed by the blurry lobes' strengths.
    blur_angle: f32,
    work: u32,
}

fn surroundings() -> f32 {
    return max(luminance(tracing.guess) / PI, LEAST_SURROUNDINGS);
}

// The fragment is loaded again for each start, which leaves the registers to the rays.
fn trace_lobes(first: FirstHit, entry: u32) -> Found {
    let count = entry >> FRAGMENT_BITS;
    // A bit for each lobe of each sample.
    var starts = dot(vec4u(vec3f(1.0) * weights_of(first) > vec4f(0.0)), vec4u(1u, 2u, 4u, 8u))
        * (0x11111111u >> (32u - 4u * count));
    var sum: Found;
    while starts != 0u {
        let lobe = firstTrailingBit(starts) & 3u;
        let start = start_lobe(first, fragment_from(entry), lobe, firstTrailingBit(starts) >> 2u, count);
        starts &= starts - 1u;
        path = start.path;
        let own_angle = dot(only(lobe), lobe_angles(first));
        let angle = select(own_angle, 0.0, is_sharp(vec4f(own_angle)).x);
        let brightest = max(BRIGHTEST.x, BRIGHTEST.y * surroundings()) * max(WIDE_LOBE / max(angle, 1e-9), 1.0);
        var light = start.aimed;
        // Only the first ray says how far the reflection is blurred.
        var blur = angle * dot(path.weight, vec3f(1.0 / 3.0));
        loop {
            let travelled = path.travelled;
            sum.work += select(TURNED_RAY_WORK, 1u, path.is_straight);
            let found = advance(brightest);
            light += found.rgb;
            sum.work += tracing.shadow_rays;
            tracing.shadow_rays = 0u;
            // What is near the surface is blurred less. Inside a body the first hit is only its own far side.
            let reach = select(found.w, FAR_AWAY, lobe == TRANSMITTED && !glass_of(first).is_thin);
            sum.blur_angle += blur * reach / (reach + travelled);
            blur = 0.0;
            // Every start gets at least one ray.
            if has_ended() || sum.work + TURNED_RAY_WORK * countOneBits(starts) >= MOST_WORK {
                break;
            }
            if HAS_TRANSLUCENCY && all(path.weight == vec3f(0.0)) {
                path = unpack_path(waiting);
                waiting.weight = 0u;
            }
        }
        light += (path.weight + unpack_color(waiting.weight)) * tracing.guess / PI;
        waiting.weight = 0u;
        sum.sharp += light * f32(angle == 0.0);
        sum.blurry += light * f32(angle > 0.0);
    }
    return sum;
}

fn store_sample(first: FirstHit, entry: u32, found: Found) {
    let count = f32(entry >> FRAGMENT_BITS);
    let texel = fragment_texel(fragment_from(entry));
    let shaded = radiance_in(fragment_radiance, texel);
    let weights = weights_of(first);
    let strengths = vec3f(1.0 / 3.0) * weights;
    let angles = lobe_angles(first);
    let is_blurry = vec4f(!is_sharp(angles));
    var sample: ReflectionSample;
    sample.color = shaded.color + found.sharp / count;
    sample.sharp = luminance(found.sharp) / count;
    sample.albedo = weights * is_blurry;
    sample.incoming = found.blurry / (count * max(sample.albedo, vec3f(1e-5)));
    sample.normal = to_view(camera, unpack_direction(first.normals.x)).xy;
    let per_strength = 1.0 / max(dot(strengths, is_blurry), 1e-9);
    sample.roughness = sqrt(0.5 * dot(strengths * is_blurry, angles) * per_strength);
    sample.blur = smoothstep(
        HIDING_BLUR.x, HIDING_BLUR.y, found.blur_angle * per_strength * camera.focal_length / count,
    );
    sample.has_missed = tracing.has_missed;
    sample.affordable = min(firstLeadingBit(max(MOST_WORK / max(found.work, 1u), 1u)), 3u);
    sample.coverage_error = shaded.coverage_error;

    // An edge may come into a lobe, and crosses it as the view turns by its width.
    let light = luminance(sample.color + found.blurry / count);
    let traced = luminance(found.sharp + found.blurry) / (count * max(dot(strengths, vec4f(1.0)), 1e-6));
    let slope = max(traced, 2.0 * surroundings())
        * dot(strengths, 1.0 / max(2.0 * angles, vec4f(1.0 / camera.focal_length)));
    sample.view_slope = pack_slope(
        (unpack_slope(f32(shaded.view_slope)) * (luminance(shaded.color) + SLOPE_FLOOR) + slope)
            / (light + SLOPE_FLOOR),
    );
    textureStore(samples_out, texel, pack_reflection_sample(sample));
    if HAS_BACKGROUND {
        textureStore(clearness_out, texel, vec4f(tracing.clearness / count));
    }
}

@compute @workgroup_size(TRACING_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, TRACING_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let entry = listed_entry(slot);
    let fragment = fragment_from(entry);
    let shaded = radiance_in(fragment_radiance, fragment_texel(fragment));
    let first = first_hit(appearance_of(surface_of(fragment)), shaded.traced);
    tracing.guess = unpack_irradiance(textureLoad(fragment_irradiance, fragment_texel(fragment), 0).xy).color;
    let expected = luminance(shaded.color) + surroundings() * dot(vec3f(1.0 / 3.0) * weights_of(first), vec4f(1.0));
    let carried = textureLoad(carried_thresholds, fragment.pixel >> vec2u(THRESHOLD_SHIFT)).x;
    tracing.threshold = select(carried, plain_threshold(expected), carried == 0.0);
    tracing.least_weight = clamp(tracing.threshold / max(UNSEEN_RADIANCE, 2.0 * surroundings()), 0.002, 0.25);
    tracing.may_request = dispatch_step.index == 0u;
    tracing.random = pixel_noise(fragment.pixel);
    tracing.emitted_power = select(1.0, emitted_power(), HAS_EMITTERS);
    store_sample(first, entry, trace_lobes(first, entry));
    check_loop_budget();
}
