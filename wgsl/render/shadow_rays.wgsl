// Shadow rays towards lamps.

#import render/rays
#import render/shadow_projection

// This bounds an invocation's work. Further lamps keep their maps' shadows.
const MOST_TRACED_LAMPS = 8u;

var<private> traced_lamps: u32;

// Whether one more lamp may have rays.
fn may_trace_lamp() -> bool {
    traced_lamps++;
    return traced_lamps <= MOST_TRACED_LAMPS;
}

// The share of a lamp's light that passes what lies within `reach` of `position`.
fn lamp_transmittance(lamp: Lamp, position: vec3f, reach: f32) -> vec3f {
    let light = incidence(lamp, position);
    // A lamp may be mounted right on a surface.
    return transmittance(Ray(position, light.to_light, select(min(reach, light.distance - SHADOW_NEAR), reach, lamp.is_directional)));
}
