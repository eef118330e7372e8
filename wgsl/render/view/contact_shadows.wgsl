// Where an object meets the floor, an emissive panel or the sky casts a shadow thinner than a record.
// Fragments there get lightcuts of their own.

#import render/view/creases
#import render/features
#import render/lights/irradiance
#import render/surface/transmittance
#import render/surface/surface

// Such a shadow needs this many tolerances of light that has not bounced...
const DEEP_ENOUGH = 8.0; // Empirical: bench buildings.
// ...whose mean direction is at least this long.
const CONCENTRATED = 0.9; // Empirical: bench buildings.
// In pixels. A caster further away has a shadow that is wide enough for the cache.
const CASTER_REACH = 256.0; // Empirical: bench buildings.
// The least sine of the cone that is tested, which also takes in the shadow's surroundings.
const LEAST_SPREAD = 0.12; // Empirical: bench buildings.
// The sky's shadow needs this share of the light not to have bounced.
const MOSTLY_SKY = 0.5; // Empirical: bench buildings.
// In pixels: it is thin within this reach of an overhang, or of something lower than this.
const SKY_CASTER_REACH = 10.0; // Empirical: bench buildings.
const LOW_CASTER = 12.0; // Empirical: bench buildings.
// The cosine of the rays that look for one, and their number.
const SKY_RAY_COSINE = 0.35; // Empirical: bench buildings.
const SKY_RAYS = 5u; // Empirical: bench buildings.

// The light that has not bounced, as a vector irradiance and as luminance. The rest is taken to be even.
fn unbounced_light(result: CutResult, normal: vec3f) -> vec4f {
    return luminance(result.light.color) * vec4f(
        result.light.direction - (2.0 / 3.0) * result.bounced * normal, 1.0 - result.bounced,
    );
}

// Whether something near hides part of that light.
fn is_near_a_caster(surface: Surface, unbounced: vec4f) -> bool {
    let frame = frame_around(unit_or_zero(unbounced.xyz));
    let spread = LEAST_SPREAD + sqrt(saturate(1.0 - length_squared(unbounced.xyz) / (unbounced.w * unbounced.w)));
    let reach = CASTER_REACH * pixel_size_around(surface.position);
    var aside = vec2f(spread, 0.0);
    var is_hidden = false;
    for (var ray = 0u; ray < 4u && !is_hidden; ray++) {
        let direction = frame * vec3f(aside, 1.0);
        let hit = closest_hit(
            Ray(surface.position, direction, select(0.0, reach, dot(direction, surface.face_normal) > 0.0)),
        );
        is_hidden = is_hit(hit) && all(material_at(material_of(hit.primitive)).emission == vec3f(0.0));
        aside = vec2f(-aside.y, aside.x);
    }
    return is_hidden;
}

// Beside a tall wall the sky's light changes slowly. So a ray that meets something other than an
// underside is followed by one that tries to pass over it. The first ray goes to what the picture
// shows nearby, which the others could pass under.
fn is_in_thin_sky_shadow(surface: Surface, pixel: vec2u) -> bool {
    let seen = way_to_a_rise(surface, pixel);
    let frame = frame_around(surface.face_normal);
    let pixel_size = pixel_size_around(surface.position);
    var over = vec3f(0.0);
    var is_thin = false;
    for (var ray = u32(all(seen == vec3f(0.0))); ray <= SKY_RAYS && !is_thin;) {
        let angle = f32(ray) * (2.0 * PI / f32(SKY_RAYS));
        let around = frame * vec3f(cos(angle), sin(angle), SKY_RAY_COSINE) * (SKY_CASTER_REACH * pixel_size);
        let low = select(around, 1.1 * seen, ray == 0u);
        let is_second = any(over != vec3f(0.0));
        let hit = closest_hit(Ray(surface.position, select(low, over, is_second), select(1.0, 2.0, is_second)));
        let front = face_normal(triangle_at(hit.primitive), false);
        let is_underside = dot(faceForward(front, low, front), surface.face_normal) < -0.5;
        is_thin = select(is_hit(hit) && is_underside, !is_hit(hit), is_second);
        let tries_over = is_hit(hit) && !is_second;
        over = select(vec3f(0.0), low * hit.distance + surface.face_normal * (LOW_CASTER * pixel_size), tries_over);
        ray += u32(!tries_over);
    }
    return is_thin;
}

// `light` is the luminance of all that the surface gathers.
fn is_in_contact_shadow(surface: Surface, pixel: vec2u, light: f32, unbounced: vec4f, tolerance: f32) -> bool {
    let is_deep = unbounced.w > DEEP_ENOUGH * tolerance;
    let is_concentrated = length(unbounced.xyz) > CONCENTRATED * unbounced.w;
    if has_panel_shadows() && is_deep && is_concentrated {
        return is_near_a_caster(surface, unbounced);
    }
    return has_sky_shadows() && is_deep && unbounced.w > MOSTLY_SKY * light && is_in_thin_sky_shadow(surface, pixel);
}

// A fragment in a contact shadow is listed with its tolerance, in thirds of a stop from this one up.
const LEAST_CONTACT_TOLERANCE = 1.0 / 65536.0;

fn pack_contact(fragment: Fragment, tolerance: f32) -> u32 {
    let steps = clamp(3.0 * log2(max(tolerance / LEAST_CONTACT_TOLERANCE, 1.0)) + 0.5, 0.0, 63.0);
    return number_of(fragment) | (u32(steps) << FRAGMENT_BITS);
}

fn contact_tolerance(entry: u32) -> f32 {
    return LEAST_CONTACT_TOLERANCE * exp2(f32(entry >> FRAGMENT_BITS) / 3.0);
}
