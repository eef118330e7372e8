// Follows a reflected ray from hit to hit, and lights each with the lamps and the cache.
//
// Beyond the first surface nothing is random, so nothing needs filtering: a rough lobe widens the
// cone, and fades into the cached light sooner. Where a ray splits, the weaker half waits. One may
// wait at a time, and the cached light stands for any more.

#import render/view/emitter_samples
#import render/cache/hit_cache
#import render/lights/lamp_cut
#import render/view/ground
#import render/lights/shadow_rays
#import render/view/shading_settings
#import render/view/specular_paths

// Whether the scene has any light but the lamps' own.
override HAS_GATHERED_LIGHT = true;

const MOST_BOUNCES = 10u;
// At one hit. More lamps than this share rays, however bright they are.
const MOST_SHADOW_RAYS = 8.0;
const LEAST_ALBEDO = 0.01;
// Between these roughnesses, the ray along a hit's mirror direction gives way to the cached light.
const HIT_ROUGHNESS = vec2f(0.15, 0.6); // Empirical: bench reflections.
// It does so too as the cone widens between these angles, unless it is trapped in a body.
const WIDE_SPREAD = vec2f(0.4, 1.0); // Empirical: bench reflections.
// In pixels of the picture: the cache's spacing in a flat mirror, and the most in any reflection.
const CELL_PIXELS = vec2f(10.0, 32.0); // Empirical: bench reflections.

// What a fragment's rays have in common.
struct Tracing {
    // A ray of less weight is not followed.
    least_weight: f32,
    // The irradiance that the fragment itself gathers, for hits that know no better.
    guess: vec3f,
    may_request: bool,
    has_missed: bool,
    shadow_rays: u32,
    // The fragment's threshold, and its random number.
    threshold: f32,
    random: f32,
    emitted_power: f32,
    // The summed weights of the rays that have reached the background.
    clearness: f32,
}

var<private> tracing: Tracing;
var<private> path: Path;
var<private> waiting: PackedPath;

fn has_ended() -> bool {
    return all(path.weight == vec3f(0.0)) && waiting.weight == 0u;
}

fn is_lit_elsewhere(lamp: u32) -> bool {
    return false;
}

fn known_visibility(number: u32, light: f32) -> f32 {
    return -1.0;
}

fn lamp_visibility(number: u32, surface: Surface, light: f32) -> vec3f {
    let lamp = lamp_at(number);
    tracing.shadow_rays++;
    let lift = surface.bulge;
    let is_grazing = dot(surface.face_normal, incidence(lamp, surface.position).to_light) < 0.1;
    return transmittance(
        ray_to_lamp(lamp, surface.position + surface.face_normal * select(0.0, lift, is_grazing), vec2f(0.0)),
    );
}

fn irradiance_at(surface: Surface, seen: Appearance, albedo: vec3f) -> vec3f {
    let weight = max_component(path.weight);
    let guess = select(tracing.guess, vec3f(luminance(tracing.guess)), is_ground(surface.triangle.instance));
    // Shading has judged the first hit worth its ray.
    let least = select(tracing.least_weight, weight * LEAST_ALBEDO, path.bounces <= 1u);
    if !HAS_GATHERED_LIGHT || weight * max_component(albedo) <= least {
        return guess;
    }
    let pixel = shading_settings.cell_scale * path.travelled / camera.focal_length;
    let wanted = CELL_PIXELS.x * max(shading_settings.cell_scale * path.width, pixel) * inverseSqrt(weight);
    let times = HitTimes(shading_settings.frame, shading_settings.since_change, shading_settings.since_jump);
    let cached = cached_light(
        surface, seen.normal, min(wanted, CELL_PIXELS.y * pixel), luminance(albedo), weight, tracing.may_request, times,
    );
    tracing.has_missed |= cached.is_provisional;
    return select(guess, cached.irradiance, cached.is_known);
}

// The light of a ray that leaves the scene with this `weight`. A clearness has no colour, so any tint that
// glass has given the background counts as light.
fn escaped_light(weight: vec3f, leaving: Path) -> vec3f {
    if HAS_BACKGROUND && !leaving.is_mirrored {
        let clearness = -max_component(-weight);
        tracing.clearness += clearness;
        return (weight - clearness) * background_light();
    }
    return weight * blurred_sky_radiance(leaving.direction, 0.5 * leaving.spread);
}

// Takes `path` to its next hit and on from there. Returns the light that this brings the pixel, and
// how far the ray went. Lamps give the hit a luminance of at most `brightest`.
fn advance(brightest: f32) -> vec4f {
    let hit = visible_hit(path);
    if !is_hit(hit) {
        let sky = escaped_light(path.weight, path);
        path.weight = vec3f(0.0);
        return vec4f(sky, FAR_AWAY);
    }
    path.weight *= exp(-hit.distance * absorption_in(path.media));
    path.width += path.spread * hit.distance;
    path.travelled += hit.distance;
    let surface = surface_hit(hit.primitive, hit.barycentric, path.direction, path.width);
    let crossing = interface_at(surface.point, path.media);
    var seen = appearance_within(surface, crossing.outer_ior);
    let material = material_at(surface.triangle.instance.material);
    let is_sheet = seen.is_thin && (path.is_straight || material_has(material, MATERIAL_BLENDS | MATERIAL_TRANSMITS));
    if crossing.is_false || (is_sheet && surface.point.on_back && material_has(material, MATERIAL_HIDDEN_FROM_BEHIND)) {
        cover(&seen, 0.0);
        seen.emitted = vec3f(0.0);
        seen.albedos.passed = 1.0;
        seen.is_thin = true;
    }
    if HAS_EMITTERS && !material_has(material, MATERIAL_UNLIT) {
        seen.emitted *= emission_share(path, surface, seen.emitted, hit.distance, tracing.emitted_power);
    }
    let normal = above(seen.normal, surface.to_viewer);
    let roughness = vec2f(seen.lobes.roughness, seen.coat.roughness);
    let spread = path.spread + 2.0 * surface.curvature * path.width;
    let narrowness = select(
        1.0 - smoothstep(WIDE_SPREAD.x, WIDE_SPREAD.y, spread), 1.0, HAS_VOLUMES && path.media.x != 0u,
    );
    let sharpness = f32(TRACES_MIRRORS) * narrowness
        * (1.0 - smoothstep(HIT_ROUGHNESS.xx, HIT_ROUGHNESS.yy, roughness));
    let mirrored = seen.albedos.specular * sharpness.x + seen.albedos.coat * sharpness.y;
    let blur = 4.0 * roughness.x * roughness.x;
    var stronger = reflected_path(
        path,
        surface,
        normal,
        blur * saturate(sharpness.x * max_component(seen.albedos.specular) / max(max_component(mirrored), 1e-6)),
    );
    stronger.weight *= mirrored;
    var weaker: Path;
    if HAS_TRANSLUCENCY {
        let glass = Glass(seen.eta, seen.is_thin);
        let is_glass = max_component(seen.albedos.transmitted) > seen.albedos.passed;
        weaker = transmitted_path(
            path,
            surface,
            glass,
            normal,
            normal,
            select(0.0, 0.5 * blur * deflection(glass), is_glass),
            crossing.beyond,
        );
        weaker.weight *= seen.albedos.transmitted + seen.albedos.passed;
        if max_component(weaker.weight) > max_component(stronger.weight) {
            let swapped = stronger;
            stronger = weaker;
            weaker = swapped;
        }
    }
    let goes_on = max_component(stronger.weight) > tracing.least_weight && stronger.bounces <= MOST_BOUNCES;
    let waits = HAS_TRANSLUCENCY && max_component(weaker.weight)
        > max(tracing.least_weight, max_component(unpack_color(waiting.weight))) && weaker.bounces <= MOST_BOUNCES;
    let dropped = select(stronger.weight, vec3f(0.0), goes_on)
        + select(weaker.weight, unpack_color(waiting.weight), waits);
    let matte = max(seen.albedos.diffuse + seen.albedos.specular + seen.albedos.coat - mirrored, vec3f(0.0));
    let weight = path.weight;
    let gathered = irradiance_at(surface, seen, matte);
    let light = weight * seen.emitted + (weight * matte + dropped) * gathered / PI;
    let is_on_ground = is_ground(surface.triangle.instance);
    // A ray ends there, and is kept only for its direction.
    if is_on_ground {
        stronger = path;
    }
    if waits {
        waiting = pack_path(weaker);
    }
    path = stronger;
    path.weight *= f32(goes_on);

    // The lamps come last, when their rays can have the most registers.
    let allowed = f32(!is_on_ground) * tracing.threshold / max(max_component(weight), 1e-6);
    let next = pack_path(path);
    let lit = lamp_light(
        surface, seen, LampBudget(allowed, shading_settings.share_below * allowed, MOST_SHADOW_RAYS, tracing.random),
    ).radiance;
    path = unpack_path(next);
    if is_on_ground {
        return vec4f(escaped_light(weight * ground_lit_share(surface, seen, gathered, lit), path), hit.distance);
    }
    return vec4f(light + weight * lit * min(brightest / max(luminance(lit), 1e-9), 1.0), hit.distance);
}
