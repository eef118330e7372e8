// The part of a fragment's light that a layered client computes too; see `src/layers/`.

#import table
#import render/blinn_phong
#import render/packing

override HAS_BASE_LAYER = false;
// A client skips the terms that its base layer lacks.
override IS_CLIENT = false;

// The ambient irradiance as four halves, then two halves per lamp: the weights of its diffuse and
// its specular term. A term that the base layer lacks has zero.
var base_terms: texture_2d<u32>;

fn base_word(index: u32) -> u32 {
    return textureLoad(base_terms, table_texel(index), 0).x;
}

fn base_weights(lamp: u32) -> vec2f {
    if !HAS_BASE_LAYER {
        return vec2f(0.0);
    }
    return unpack2x16float(base_word(2u + lamp));
}

// The base layer's share of all that one lamp gives by way of the reflectance `reflected`.
fn base_share(weights: vec2f, reflected: vec3f, lobes: Lobes) -> vec3f {
    let specular_share = saturate((reflected - lobes.diffuse / PI) / max(reflected, vec3f(1e-12)));
    return mix(vec3f(weights.x), vec3f(weights.y), specular_share);
}

fn ambient_reflectance(lobes: Lobes) -> vec3f {
    return (lobes.diffuse + lobes.specular) / PI;
}

fn base_ambient_light(lobes: Lobes) -> vec3f {
    return unpack_halves(vec2u(base_word(0u), base_word(1u))).rgb * ambient_reflectance(lobes);
}
