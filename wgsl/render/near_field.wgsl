// Light from surfaces within a few anchor spacings: between slats, and in corners.
//
// So few photons land there that their anchors would mottle it. Their light is replaced by that of
// short rays ("Illumination in the Presence of Weak Singularities"). A hit is lit by the lamps, and
// is taken to gather as much other light as the receiver does.

#import render/cut_points
#import render/light_tree
#import render/photons
#import render/rays
#import render/shadow_rays

override LAMPS: u32;
override HAS_SHADOWS = true;

// The papers' plain cuts have none.
fn near_field() -> f32 {
    return select(0.0, light_trees.near_field, cut_settings.uses_visibility_cache != 0u);
}

// The share of a surface's light that is left to the short rays. They would seldom meet one that is
// nearly level with the receiver.
fn near_share(distance: f32, normal: vec3f, other_normal: vec3f) -> f32 {
    let nearness = 1.0 - smoothstep(0.5, 1.0, distance / max(near_field(), 1e-20));
    return nearness * (1.0 - smoothstep(0.5, 0.9, dot(normal, other_normal)));
}

// What one short ray finds, times its `near_share`.
struct NearHit {
    albedo: vec3f,
    // Of the lamps' light.
    reflected: vec3f,
}

fn trace_near_field(position: vec3f, normal: vec3f, random: vec2f) -> NearHit {
    let direction = diffuse_direction(normal, random);
    let hit = closest_hit(Ray(position, direction, near_field()));
    let number = select(hit.triangle, 0u, hit.triangle == NO_TRIANGLE);
    let front = face_normal(triangle_at(number), false);
    let face = faceForward(front, direction, front);
    let albedo = bounced_color(number, hit.barycentric) * near_share(hit.distance, normal, face);
    let landing = position + hit.distance * direction + SURFACE_OFFSET * face;
    // One lamp, drawn by its light, gets a shadow ray for all. So any number of them takes one.
    var irradiance = vec3f(0.0);
    var drawn = 0u;
    var chance = fract(random.x * 7.0 + random.y * 3.0);
    for (var index = 0u; index < LAMPS && max_component(albedo) > 0.0; index++) {
        let light = incidence(lamp_at(index), landing);
        let arriving = light.irradiance * max(dot(face, light.to_light), 0.0);
        irradiance += arriving;
        let share = luminance(arriving) / max(luminance(irradiance), 1e-30);
        drawn = select(drawn, index, chance < share);
        chance = select((chance - share) / max(1.0 - share, 1e-6), chance / max(share, 1e-30), chance < share);
    }
    if HAS_SHADOWS && LAMPS != 0u && max_component(irradiance) > 0.0 {
        irradiance *= lamp_transmittance(lamp_at(drawn), landing, ANY_DISTANCE);
    }
    return NearHit(albedo, albedo * irradiance);
}
