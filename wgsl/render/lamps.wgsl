// Point, spot and directional lights; see `src/render/lamps.rs`.

#import math
#import table

const LAMP_TEXELS = 4u;

var lamp_table: texture_2d<f32>;

struct Lamp {
    position: vec3f,
    is_directional: bool,
    // Intensity, or irradiance for a directional lamp.
    strength: vec3f,
    direction: vec3f,
    // A spot's falloff is `cosine * x + y`, clamped and squared. Other lamps have (0, 1).
    cone: vec2f,
}

// Light arriving at a point.
struct Incidence {
    to_light: vec3f,
    // On a surface that faces the light.
    irradiance: vec3f,
    distance: f32,
}

fn lamp_texel(lamp: u32, texel: u32) -> vec4f {
    return textureLoad(lamp_table, table_texel(LAMP_TEXELS * lamp + texel), 0);
}

fn lamp_at(index: u32) -> Lamp {
    let place = lamp_texel(index, 0u);
    let color = lamp_texel(index, 1u);
    let aim = lamp_texel(index, 2u);
    return Lamp(place.xyz, place.w == 1.0, color.rgb, aim.xyz, vec2f(color.w, aim.w));
}

// The share of a lamp's strength that leaves in the unit direction `outward`.
fn cone_falloff(lamp: Lamp, outward: vec3f) -> f32 {
    let ramp = saturate(dot(outward, lamp.direction) * lamp.cone.x + lamp.cone.y);
    return ramp * ramp;
}

fn incidence(lamp: Lamp, position: vec3f) -> Incidence {
    let offset = select(lamp.position - position, -lamp.direction, lamp.is_directional);
    let distance_squared = max(dot(offset, offset), 1e-12);
    let distance = sqrt(distance_squared);
    let to_light = offset / distance;
    return Incidence(to_light, lamp.strength * (cone_falloff(lamp, -to_light) / distance_squared), distance);
}
