// Where an object meets the floor, an emissive panel casts a shadow thinner than a record.
// Fragments there get lightcuts of their own.

#import render/irradiance
#import render/rays
#import render/surface

// Such a shadow needs this many tolerances of light that has not bounced...
const DEEP_ENOUGH = 8.0;
// ...whose mean direction is at least this long.
const CONCENTRATED = 0.9;
// In pixels. A caster further away has a shadow that is wide enough for the cache.
const CASTER_REACH = 256.0;
// The least sine of the cone that is tested, which also takes in the shadow's surroundings.
const LEAST_SPREAD = 0.12;

// The light that has not bounced, as a vector irradiance and as luminance. The rest is taken to be even.
fn unbounced_light(result: CutResult, normal: vec3f) -> vec4f {
    return luminance(result.light.color) * vec4f(result.light.direction - (2.0 / 3.0) * result.bounced * normal, 1.0 - result.bounced);
}

fn has_deep_shadows(unbounced: vec4f, tolerance: f32) -> bool {
    return unbounced.w > DEEP_ENOUGH * tolerance && length(unbounced.xyz) > CONCENTRATED * unbounced.w;
}

// Whether something near hides part of that light.
fn is_near_a_caster(surface: Surface, unbounced: vec4f) -> bool {
    let frame = frame_around(unit_or_zero(unbounced.xyz));
    let spread = LEAST_SPREAD + sqrt(saturate(1.0 - length_squared(unbounced.xyz) / (unbounced.w * unbounced.w)));
    let reach = CASTER_REACH * distance(surface.position, camera.position) / camera.focal_length;
    var aside = vec2f(spread, 0.0);
    var is_hidden = false;
    for (var ray = 0u; ray < 4u && !is_hidden; ray++) {
        let direction = frame * vec3f(aside, 1.0);
        let hit = closest_hit(Ray(surface.position, direction, select(0.0, reach, dot(direction, surface.face_normal) > 0.0)));
        let number = select(hit.triangle, 0u, hit.triangle == NO_TRIANGLE);
        is_hidden = hit.triangle != NO_TRIANGLE && all(material_at(triangle_material(number)).emission == vec3f(0.0));
        aside = vec2f(-aside.y, aside.x);
    }
    return is_hidden;
}
