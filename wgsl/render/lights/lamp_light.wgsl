// The light that one lamp gives a surface, were there no shadow.

#import render/lights/lamps
#import render/surface/appearance

// Slopes hold for this turn of the view, in radians.
const SLOPE_REACH = 0.1; // Empirical: bench coupling savings.
// A measured material may change by all of its radiance in a third of a radian.
const MEASURED_SLOPE = 3.0;

struct LampLight {
    radiance: vec3f,
    // The most that its luminance changes per radian as the view turns.
    view_slope: f32,
}

fn added(sum: LampLight, light: LampLight, share: vec3f) -> LampLight {
    return LampLight(sum.radiance + share * light.radiance, sum.view_slope + share.g * light.view_slope);
}

// Per unit of irradiance: all but the diffuse lobe, and the slope of that.
fn glossy_reflectance(seen: Appearance, to_viewer: vec3f, to_light: vec3f) -> LampLight {
    var glossy: LampLight;
    if HAS_GLOSS && seen.lobes.grazing + max_component(seen.lobes.specular) > 0.0 {
        let fresnel = mix(seen.lobes.specular, vec3f(seen.lobes.grazing), facet_rise(to_viewer, to_light));
        glossy.radiance = fresnel * highlight(seen.lobes.roughness, seen.normal, to_viewer, to_light);
        glossy.view_slope = luminance(fresnel)
            * highlight_slope(seen.lobes.roughness, seen.normal, to_viewer, to_light, SLOPE_REACH);
    }
    if HAS_COAT && seen.coat.weight.g > 0.0 {
        let fresnel = seen.coat.weight.g * mix(1.0, 1.0 / COAT_REFLECTANCE, facet_rise(to_viewer, to_light));
        glossy.radiance += fresnel * highlight(seen.coat.roughness, seen.coat_normal, to_viewer, to_light);
        glossy.view_slope += fresnel * highlight_slope(
            seen.coat.roughness, seen.coat_normal, to_viewer, to_light, SLOPE_REACH,
        );
    }
    if HAS_SHEEN && max_component(seen.sheen.weight) > 0.0 {
        glossy.radiance += seen.sheen.weight * sheen_lobe(seen.sheen.roughness, seen.normal, to_viewer, to_light);
    }
    return glossy;
}

fn unshadowed_light(surface: Surface, seen: Appearance, lamp: Lamp) -> LampLight {
    let light = incidence(lamp, surface.position);
    if HAS_BTFS && seen.measured.exists {
        let radiance = measured_reflectance(seen.measured, light.to_light) * light.irradiance
            * (1.0 - seen.albedos.passed);
        return LampLight(radiance, MEASURED_SLOPE * luminance(radiance));
    }
    let irradiance = light.irradiance * max(dot(seen.normal, light.to_light), 0.0);
    let glossy = glossy_reflectance(seen, surface.to_viewer, light.to_light);
    return LampLight(
        (seen.lobes.diffuse / PI + glossy.radiance) * irradiance, glossy.view_slope * luminance(irradiance),
    );
}
