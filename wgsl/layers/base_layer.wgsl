// The part of a fragment's light that a layered client computes too; see `src/layers/`.

#import layers/shadows
#import render/lights/lamp_light
#import render/lights/sky
#import render/view/radiance

// The ambient irradiance as four halves, then two halves per lamp: the weights of its diffuse and
// its specular term. A term that the base layer lacks has zero.
var<storage> base_terms: array<u32>;

fn base_word(index: u32) -> u32 {
    return base_terms[index];
}

fn base_weights(lamp: u32) -> vec2f {
    return unpack2x16float(base_word(2u + lamp));
}

fn ambient_reflectance(lobes: Lobes) -> vec3f {
    return (lobes.diffuse + lobes.specular) / PI;
}

fn base_ambient_light(lobes: Lobes) -> vec3f {
    return unpack_halves(vec2u(base_word(0u), base_word(1u))).rgb * ambient_reflectance(lobes);
}

// Whether the full picture takes a lamp's shadows from its map too. The difference then costs no bits.
fn is_mapped(lamp: u32) -> bool {
    return any(base_weights(lamp) != vec2f(0.0)) && shadow_tiles[lamp].is_inadequate == 0u;
}

struct BaseLight {
    // As `pack_radiance` has it.
    packed: vec4u,
    // All the light of the lamps that `is_mapped` holds for.
    mapped: LampLight,
}

fn base_light(surface: Surface, seen: Appearance, samples: u32) -> BaseLight {
    var base = select(seen.emitted, sky_radiance(-surface.to_viewer), surface.is_background)
        + base_ambient_light(seen.lobes);
    var mapped: LampLight;
    let lamps = lamp_count();
    for (var index = 0u; HAS_LAMPS && index < lamps; index++) {
        let weights = base_weights(index);
        if all(weights == vec2f(0.0)) {
            continue;
        }
        let lamp = lamp_at(index);
        let light = incidence(lamp, surface.position);
        let whole = unshadowed_light(surface, seen, lamp);
        let diffuse = min(
            seen.lobes.diffuse / PI * light.irradiance * max(dot(seen.normal, light.to_light), 0.0), whole.radiance,
        );
        let specular = select(whole.radiance - diffuse, vec3f(0.0), HAS_BTFS && seen.measured.exists);
        var visibility = 1.0;
        if HAS_SHADOWS && max_component(whole.radiance) > 0.0 {
            visibility = mapped_visibility(index, lamp, light, patch_of(surface));
        }
        base += visibility * (weights.x * (whole.radiance - specular) + weights.y * specular);
        mapped = added(mapped, whole, vec3f(visibility * f32(is_mapped(index))));
    }
    let is_clear = HAS_BACKGROUND && (surface.is_background || is_ground(surface.triangle.instance));
    return BaseLight(
        pack_radiance(
            Radiance(base * f32(!is_clear), f32(is_clear), coverage_error(seen.coverage, samples), samples, 0u, 0u),
        ),
        mapped,
    );
}
