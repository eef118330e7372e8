// What a surface reflects of the light that a lightcut has gathered for it.

#import render/lights/irradiance
#import render/surface/appearance

// Gathered light as each lobe reflects it.
struct Reflected {
    diffuse: vec3f,
    specular: vec3f,
    coat: vec3f,
}

// The mean direction splits gathered light into an even part and one source, which is enough to
// show normal maps and a broad highlight.
fn reflected_by_lobes(light: Irradiance, seen: Appearance, smooth_normal: vec3f, to_viewer: vec3f) -> Reflected {
    var reflected = Reflected(light.color * seen.albedos.diffuse / PI, vec3f(0.0), vec3f(0.0));
    let height = max(dot(light.direction, smooth_normal), 0.3);
    let slope = (light.direction - smooth_normal * dot(light.direction, smooth_normal)) / height;
    if HAS_GLOSS || HAS_NORMAL_MAPS {
        reflected.diffuse *= max(1.0 + dot(slope, seen.normal), 0.1);
    }
    if HAS_GLOSS {
        let focus = saturate(3.0 * length(light.direction) - 2.0);
        let roughness = max(seen.lobes.roughness, 0.75 - 0.45 * focus);
        // Without masking, since the albedo has all that is reflected.
        let halfway = unit_or_zero(to_viewer + unit_or_zero(light.direction + 1e-3 * smooth_normal));
        let from_source = 0.25 * facet_density(seen.normal, halfway, roughness * roughness)
            * (1.0 + roughness * roughness * roughness * roughness);
        let from_around = max(1.0 + dot(slope, reflect(-to_viewer, seen.normal)), 0.1) / PI;
        reflected.specular = light.color * seen.albedos.specular * mix(from_around, from_source, focus);
        reflected.coat = light.color * (seen.albedos.coat * from_around);
    }
    return reflected;
}

fn reflected_irradiance(light: Irradiance, seen: Appearance, smooth_normal: vec3f, to_viewer: vec3f) -> vec3f {
    let reflected = reflected_by_lobes(light, seen, smooth_normal, to_viewer);
    return reflected.diffuse + reflected.specular + reflected.coat;
}
