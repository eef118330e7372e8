// Point, spot and directional lights, and the suns of a sky map; see `src/render/lights/lamps.rs`.

#import math
#import table
#import render/features

pub const LAMP_TEXELS: u32 = 3;

// The first texel counts the lamps and the nodes of their tree. The lamps follow, then a texel for
// the sky, and then the nodes.
var lamp_table: texture_2d<f32>;

struct Lamp {
    position: vec3f,
    is_directional: bool,
    // Intensity, or irradiance for a directional lamp.
    strength: vec3f,
    direction: vec3f,
    // A spot's falloff is `cosine * x + y`, clamped and squared. Other lamps have (0, 1).
    cone: vec2f,
    // The tangent of a directional lamp's angular radius.
    spread: f32,
}

// Light arriving at a point.
struct Incidence {
    to_light: vec3f,
    // On a surface that faces the light.
    irradiance: vec3f,
    distance: f32,
}

fn lamp_count() -> u32 {
    return select(0u, u32(textureLoad(lamp_table, vec2u(0u), 0).x), HAS_LAMPS);
}

fn lamp_in(table: texture_2d<f32>, index: u32) -> Lamp {
    let first = 1u + LAMP_TEXELS * index;
    let place = textureLoad(table, table_texel(first), 0);
    let color = textureLoad(table, table_texel(first + 1u), 0);
    let aim = textureLoad(table, table_texel(first + 2u), 0);
    return Lamp(place.xyz, place.w >= 0.0, color.rgb, aim.xyz, vec2f(color.w, aim.w), max(place.w, 0.0));
}

fn lamp_at(index: u32) -> Lamp {
    return lamp_in(lamp_table, index);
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
