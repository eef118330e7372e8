// Shadow rays towards lamps.

#import render/rays
#import render/shadow_projection

// Whether nothing lies in the way within `reach` of `position`.
fn lamp_reaches(lamp: Lamp, position: vec3f, reach: f32) -> bool {
    let light = incidence(lamp, position);
    // A lamp may be mounted right on a surface.
    return !any_hit(Ray(position, light.to_light, select(min(reach, light.distance - SHADOW_NEAR), reach, lamp.is_directional)));
}
