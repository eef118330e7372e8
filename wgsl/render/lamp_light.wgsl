// The light that lamps give a surface directly. The kernel supplies `lamp_visibilities`.

#import render/appearance
#import render/base_layer
#import render/radiance

override LAMPS: u32;
override HAS_SHADOWS = true;

// A measured material may change by all of its radiance in a third of a radian.
const MEASURED_SLOPE = 3.0;

struct LampLight {
    radiance: vec3f,
    // The part of it that the base layer has.
    base: vec3f,
    // The most that its luminance changes per radian as the view turns.
    view_slope: f32,
}

// A lamp that would give a surface light.
struct LampSample {
    index: u32,
    lamp: Lamp,
    light: Incidence,
    // Were there no shadow.
    luminance: f32,
    is_in_base_layer: bool,
}

fn lamp_light(surface: Surface, seen: Appearance) -> LampLight {
    var sum: LampLight;
    for (var index = 0u; index < LAMPS; index++) {
        let weights = base_weights(index);
        if IS_CLIENT && all(weights == vec2f(0.0)) {
            continue;
        }
        let lamp = lamp_at(index);
        let light = incidence(lamp, surface.position);
        let irradiance = light.irradiance * max(dot(seen.normal, light.to_light), 0.0);
        var reflected = seen.lobes.diffuse / PI;
        var slope = 0.0;
        if HAS_GLOSS && (!IS_CLIENT || weights.y > 0.0) {
            reflected += seen.lobes.specular * highlight(seen.lobes.roughness, seen.normal, surface.to_viewer, light.to_light);
            slope = luminance(seen.lobes.specular * irradiance)
                * highlight_slope(seen.lobes.roughness, seen.normal, surface.to_viewer, light.to_light, SLOPE_REACH);
            if HAS_COAT {
                reflected += seen.coat.weight * highlight(seen.coat.roughness, seen.coat_normal, surface.to_viewer, light.to_light);
                slope += luminance(seen.coat.weight * irradiance)
                    * highlight_slope(seen.coat.roughness, seen.coat_normal, surface.to_viewer, light.to_light, SLOPE_REACH);
            }
            if HAS_SHEEN {
                reflected += seen.sheen.weight * sheen_lobe(seen.sheen.roughness, seen.normal, surface.to_viewer, light.to_light);
            }
        }
        var radiance = reflected * irradiance;
        if HAS_BTFS && seen.measured.exists {
            radiance = measured_reflectance(seen.measured, light.to_light) * light.irradiance * (1.0 - seen.albedos.passed);
            slope = MEASURED_SLOPE * luminance(radiance);
        }
        // In colour for the full picture, and then for the base layer.
        var visibility = vec4f(1.0);
        if HAS_SHADOWS && max_component(radiance) + slope > 0.0 {
            visibility = lamp_visibilities(LampSample(index, lamp, light, luminance(radiance), any(weights != vec2f(0.0))), surface);
        }
        sum.radiance += visibility.rgb * radiance;
        sum.view_slope += visibility.g * slope;
        if HAS_BASE_LAYER {
            sum.base += visibility.w * radiance * base_share(weights, reflected, seen.lobes);
        }
    }
    return sum;
}

fn pack_base(seen: Appearance, lamps: LampLight, samples: u32) -> vec4u {
    return pack_radiance(Radiance(seen.emitted + base_ambient_light(seen.lobes) + lamps.base, coverage_error(seen.coverage, samples), samples, 0u, 0u));
}
