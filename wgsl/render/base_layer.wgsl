// The part of a fragment's light that a layered client computes too; see `src/layers/`.

#import table
#import render/fragments

override HAS_BASE_LAYER = false;
// A client skips the terms that its base layer lacks.
override IS_CLIENT = false;

// The ambient irradiance as four halves, then two halves per lamp: the weights of its diffuse and
// its specular term. A term that the base layer lacks has zero.
var base_terms: texture_2d<u32>;
// As halves: the base layer's radiance and opacity, then the radiance that needs no lighting.
var base_out: texture_storage_2d<rgba32uint, write>;

var<private> base_lamp_light: vec3f;

fn base_word(index: u32) -> u32 {
    return textureLoad(base_terms, table_texel(index), 0).x;
}

fn base_weights(lamp: u32) -> vec2f {
    if !HAS_BASE_LAYER {
        return vec2f(0.0);
    }
    return unpack2x16float(base_word(2u + lamp));
}

// `radiance` is all that one lamp gives, by way of the reflectance `reflected`.
fn add_to_base(weights: vec2f, radiance: vec3f, reflected: vec3f, look: Look) {
    if HAS_BASE_LAYER {
        let specular_share = saturate((reflected - look.lobes.diffuse / PI) / max(reflected, vec3f(1e-12)));
        base_lamp_light += radiance * mix(vec3f(weights.x), vec3f(weights.y), specular_share);
    }
}

fn ambient_reflectance(look: Look) -> vec3f {
    return (look.lobes.diffuse + look.lobes.specular) / PI;
}

fn store_base(fragment: vec2u, emitted: vec3f, look: Look, opacity: f32) {
    if HAS_BASE_LAYER {
        let ambient = unpack_halves(vec2u(base_word(0u), base_word(1u))).rgb;
        let radiance = emitted + ambient * ambient_reflectance(look) + base_lamp_light;
        textureStore(base_out, fragment, vec4u(pack_halves(vec4f(radiance, opacity)), pack_halves(vec4f(emitted, 0.0))));
    }
}
