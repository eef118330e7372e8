// A surface's material as one pixel sees it, and what that reflects of gathered light.

#import render/irradiance
#import render/materials
#import render/measured
#import render/shadows
#import render/sky
#import render/surface

struct Appearance {
    lobes: Lobes,
    // After normal mapping.
    normal: vec3f,
    measured: Measured,
    // The radiance that needs no lighting.
    emitted: vec3f,
    opacity: f32,
}

fn patch_of(surface: Surface) -> Patch {
    let edges = mat2x3f(surface.triangle.edge_u, surface.triangle.edge_v);
    return Patch(surface.position, surface.face_normal, edges * surface.crossing[1], edges * surface.crossing[2]);
}

fn appearance_of(surface: Surface) -> Appearance {
    let point = surface.point;
    let crossing = surface.crossing;
    let area = patch_of(surface);
    let attributes = triangle_attributes(point.triangle);
    let uv_edges = mat2x4f(attributes.uv[1] - attributes.uv[0], attributes.uv[2] - attributes.uv[0]);
    // A fragment may span several triangles. Textures carry on a little past this one.
    let overshoot = length_squared(mat2x3f(surface.triangle.edge_u, surface.triangle.edge_v) * (crossing[0] - point.barycentric));
    let textured_at = select(point.barycentric, crossing[0], overshoot < length_squared(area.per_x) + length_squared(area.per_y));
    let footprint = Footprint(attributes.uv[0] + uv_edges * textured_at, uv_edges * crossing[1], uv_edges * crossing[2]);
    let index = triangle_material(point.triangle);
    let material = material_at(index);
    let color = filtered_base_color(index, material, attributes.color * corner_weights(point.barycentric), footprint);
    let is_translucent = material_has(material, MATERIAL_BLENDS) && color.a < OPAQUE_ENOUGH && !surface.is_background;
    var seen = Appearance(
        filtered_lobes(index, material, color.rgb, footprint),
        mapped_normal(index, material, surface.triangle, attributes.uv, footprint, surface.normal, point.on_back),
        Measured(),
        material.emission * f32(!point.on_back || material_has(material, MATERIAL_EMITS_BOTH_SIDES)),
        select(1.0, color.a, is_translucent),
    );
    if HAS_EMISSION_MAPS {
        seen.emitted *= srgb_decode(sample_map(material_map(index, EMISSION_MAP), footprint).rgb);
    }
    if surface.is_background || material_has(material, MATERIAL_UNLIT) {
        seen.emitted = select(color.rgb, sky_radiance(-surface.to_viewer), surface.is_background);
        seen.lobes = Lobes(vec3f(0.0), vec3f(0.0), 1.0);
    }
    if HAS_BTFS && !surface.is_background {
        seen.measured = measured_at(index, surface.triangle, attributes.uv, footprint, seen.normal, surface.to_viewer);
        if seen.measured.exists {
            seen.lobes.diffuse = btf_ambient(seen.measured.surface);
        }
    }
    return seen;
}

// What a surface reflects of gathered light. The mean direction splits that light into an even
// part and one source, which is enough to show normal maps and a broad highlight.
fn reflected_irradiance(light: Irradiance, seen: Appearance, smooth_normal: vec3f, to_viewer: vec3f) -> vec3f {
    if !HAS_GLOSS && !HAS_NORMAL_MAPS {
        return light.color * seen.lobes.diffuse / PI;
    }
    let height = max(dot(light.direction, smooth_normal), 0.3);
    let slope = (light.direction - smooth_normal * dot(light.direction, smooth_normal)) / height;
    var reflectance = seen.lobes.diffuse * (max(1.0 + dot(slope, seen.normal), 0.1) / PI);
    if HAS_GLOSS {
        let focus = saturate(3.0 * length(light.direction) - 2.0);
        let roughness = max(seen.lobes.roughness, 0.75 - 0.45 * focus);
        let from_source = highlight(roughness, seen.normal, to_viewer, unit_or_zero(light.direction + 1e-3 * smooth_normal));
        let from_around = max(1.0 + dot(slope, reflect(-to_viewer, seen.normal)), 0.1) / PI;
        reflectance += seen.lobes.specular * mix(from_around, from_source, focus);
    }
    return light.color * reflectance;
}
