// A surface's material as one pixel sees it.

#import render/surface/materials
#import render/surface/measured
#import render/surface/microfacets
#import render/surface/surface

// The shares of even light from all around that come towards the viewer, by each way. Together
// they are at most 1.
struct Albedos {
    diffuse: vec3f,
    specular: vec3f,
    coat: f32,
    // Through glass, and through the gaps of a blended surface.
    transmitted: vec3f,
    passed: f32,
}

// A layer over the two lobes. Its weight is what lamps see.
struct Layer {
    weight: vec3f,
    roughness: f32,
}

// All of it is already multiplied by the surface's opacity.
struct Appearance {
    lobes: Lobes,
    // After normal mapping.
    normal: vec3f,
    measured: Measured,
    // The radiance that needs no lighting. That of the background is left to the sky.
    emitted: vec3f,
    albedos: Albedos,
    coat: Layer,
    coat_normal: vec3f,
    sheen: Layer,
    // The index beyond the surface over that before it. A thin sheet bends no ray, but blurs by it.
    eta: f32,
    is_thin: bool,
    // The share of the pixel that a distant mask covers. Negative if samples decide that.
    coverage: f32,
}

// Fills in the albedos, for lobes that have nothing over them yet.
fn scatter(seen: ptr<function, Appearance>, material: Material, color: vec3f, surface: Surface, outer_ior: f32) {
    var dielectric = material.specular;
    var grazing = 0.0;
    // A reflectance below any real one means that there is less of a highlight, or none.
    let at_grazing = mix(min(material.grazing, 50.0 * max_component(dielectric)), 1.0, material.metallic);
    let cosine = dot(seen.normal, surface.to_viewer);
    if HAS_GLOSS {
        grazing = grazing_share(cosine, material.roughness);
    }
    seen.is_thin = !HAS_VOLUMES || !material_has(material, MATERIAL_HAS_VOLUME);
    seen.eta = material.ior;
    var limit = at_grazing;
    if !seen.is_thin {
        seen.eta = select(material.ior / outer_ior, outer_ior / material.ior, surface.point.on_back);
        dielectric = min(
            dielectric * ((reflectance_from_ior(seen.eta) + 1e-6) / (reflectance_from_ior(material.ior) + 1e-6)),
            vec3f(1.0),
        );
        grazing = dielectric_grazing_share(cosine, material.roughness, seen.eta);
        // Total internal reflection is no highlight.
        limit = select(material.grazing, 1.0, grazing == 1.0);
    }
    seen.lobes = lobes_from(color, dielectric, material.metallic, material.roughness);
    seen.lobes.diffuse *= 1.0 - material.transmission;
    seen.lobes.grazing = limit;
    let left = 1.0 - grazing * limit;
    let entering = lobes_from(glass_tint(material, color), dielectric, material.metallic, 1.0).diffuse
        * material.transmission;
    seen.albedos = Albedos(
        seen.lobes.diffuse * left, mix(seen.lobes.specular, vec3f(limit), grazing), 0.0, entering * left, 0.0,
    );
}

// Leaves this share of all that lies under a new layer.
fn cover(seen: ptr<function, Appearance>, share: f32) {
    seen.lobes.diffuse *= share;
    seen.lobes.specular *= share;
    seen.lobes.grazing *= share;
    seen.sheen.weight *= share;
    seen.coat.weight *= share;
    let below = seen.albedos;
    seen.albedos = Albedos(
        below.diffuse * share, below.specular * share, below.coat * share, below.transmitted * share, 0.0,
    );
}

fn add_layers(seen: ptr<function, Appearance>, material: Material, to_viewer: vec3f) {
    if HAS_SHEEN && any(material.sheen != vec3f(0.0)) {
        let roughness = max(material.sheen_roughness, MIN_SHEEN_ROUGHNESS);
        let albedo = material.sheen * sheen_albedo(roughness, dot(seen.normal, to_viewer));
        cover(seen, 1.0 - max_component(albedo));
        seen.sheen = Layer(material.sheen, roughness);
        seen.albedos.diffuse += albedo;
    }
    if HAS_COAT && material.coat > 0.0 {
        let albedo = material.coat * mix(
            COAT_REFLECTANCE, 1.0, grazing_share(dot(seen.coat_normal, to_viewer), material.coat_roughness),
        );
        cover(seen, 1.0 - albedo);
        seen.emitted *= 1.0 - albedo;
        seen.coat = Layer(vec3f(material.coat * COAT_REFLECTANCE), material.coat_roughness);
        seen.albedos.coat = albedo;
    }
}

fn appearance_of(surface: Surface) -> Appearance {
    return appearance_within(surface, 1.0);
}

// `outer_ior` is that of the medium around the surface's own body.
fn appearance_within(surface: Surface, outer_ior: f32) -> Appearance {
    let point = surface.point;
    let crossing = surface.crossing;
    let area = patch_of(surface);
    let attributes = triangle_attributes(surface.triangle);
    let uv_edges = mat2x4f(attributes.uv[1] - attributes.uv[0], attributes.uv[2] - attributes.uv[0]);
    // A fragment may span several triangles. Textures carry on a little past this one.
    let overshoot = length_squared(
        mat2x3f(surface.triangle.edge_u, surface.triangle.edge_v) * (crossing[0] - point.barycentric),
    );
    let textured_at = select(
        point.barycentric, crossing[0], overshoot < length_squared(area.per_x) + length_squared(area.per_y),
    );
    let footprint = Footprint(
        attributes.uv[0] + uv_edges * textured_at, uv_edges * crossing[1], uv_edges * crossing[2],
    );
    let index = surface.triangle.instance.material;
    let vertex_color = attributes.color * corner_weights(point.barycentric);
    let basics = material_basics(index);
    let found = map_factors(index, basics.maps, footprint);
    let color = filtered_base_color(index, basics, vertex_color, footprint);

    var seen: Appearance;
    seen.coverage = -1.0;
    if HAS_CUTOUTS && !surface.is_background && coverage_weight(index, basics, vertex_color.a, footprint) == 1.0 {
        seen.coverage = color.a / max(basics.base_color.a, 1e-6);
    }
    seen.normal = surface.normal;
    seen.coat_normal = surface.normal;
    if HAS_NORMAL_MAPS && has_map(basics, NORMAL_MAP) {
        let texel = sample_map(material_map(index, NORMAL_MAP), footprint).xyz;
        seen.normal = bent_normal(
            index, NORMAL_MAP, texel, basics.normal_scale, surface.triangle, point, attributes.uv, surface.normal,
        );
    }
    if HAS_COAT && HAS_EXTENSION_MAPS && has_map(basics, COAT_NORMAL_MAP) {
        let texel = unpack4x8unorm(found.coat_normal).xyz;
        seen.coat_normal = bent_normal(
            index,
            COAT_NORMAL_MAP,
            texel,
            material_at(index).coat_normal_scale,
            surface.triangle,
            point,
            attributes.uv,
            surface.normal,
        );
    }
    seen.emitted = vec3f(f32(!point.on_back || material_has(basics, MATERIAL_EMITS_BOTH_SIDES)));
    if HAS_EMISSION_MAPS && has_map(basics, EMISSION_MAP) {
        seen.emitted *= srgb_decode(sample_map(material_map(index, EMISSION_MAP), footprint).rgb);
    }
    let material = mapped_material(material_at(index), found);
    seen.emitted *= material.emission;
    scatter(&seen, material, color.rgb, surface, outer_ior);
    if HAS_BTFS && !surface.is_background {
        seen.measured = measured_at(index, surface.triangle, attributes.uv, footprint, seen.normal, surface.to_viewer);
        if seen.measured.exists {
            seen.lobes.diffuse = btf_ambient(seen.measured.surface);
            seen.albedos.diffuse = seen.lobes.diffuse;
        }
    }
    add_layers(&seen, material, surface.to_viewer);
    let needs_no_light = surface.is_background || material_has(material, MATERIAL_UNLIT);
    let opacity = select(opacity_of(material, color.a), 1.0, surface.is_background);
    cover(&seen, select(opacity, 0.0, needs_no_light));
    seen.emitted = opacity * select(seen.emitted, color.rgb * f32(!surface.is_background), needs_no_light);
    seen.albedos.passed = 1.0 - opacity;
    return seen;
}
