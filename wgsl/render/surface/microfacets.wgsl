// What a surface reflects of its surroundings, and in which directions: Fresnel's law, GGX
// microfacets, and the fibres of cloth.

#import render/surface/lobes

// A clear coat has an index of 1.5.
const COAT_REFLECTANCE = 0.04;

fn reflectance_from_ior(ior: f32) -> f32 {
    let amplitude = (ior - 1.0) / (ior + 1.0);
    return amplitude * amplitude;
}

// Rough surfaces show less of Fresnel's rise, since the facets that are seen face the viewer.
// A fit to GGX's directional albedo.
fn grazing_damping(roughness: f32) -> f32 {
    let alpha = roughness * roughness;
    return 1.0 / (1.0 + alpha * (4.0 + 40.0 * alpha));
}

// How far reflectance has risen from that at normal incidence towards 1, as Schlick has it.
fn grazing_share(cosine: f32, roughness: f32) -> f32 {
    let away = 1.0 - saturate(cosine);
    return away * away * away * away * away * grazing_damping(roughness);
}

// The same by Fresnel's own equations. `eta` is the far side's index over the near side's.
fn dielectric_grazing_share(cosine: f32, roughness: f32, eta: f32) -> f32 {
    let near = clamp(cosine, 1e-3, 1.0);
    let far = sqrt(max(1.0 - (1.0 - near * near) / (eta * eta), 0.0));
    let amplitudes = vec2f(near - eta * far, eta * near - far) / vec2f(near + eta * far, eta * near + far);
    let least = reflectance_from_ior(eta);
    let share = saturate((0.5 * dot(amplitudes, amplitudes) - least) / (1.0 - least));
    return select(share * grazing_damping(roughness), 1.0, far == 0.0);
}

// A facet that the viewer sees ("Sampling Visible GGX Normals with Spherical Caps").
fn visible_facet(normal: vec3f, to_viewer: vec3f, alpha: f32, random: vec2f) -> vec3f {
    let frame = frame_around(normal);
    let stretch = vec3f(alpha, alpha, 1.0);
    let view = unit_or_zero((to_viewer * frame) * stretch);
    let height = 1.0 - random.x * (1.0 + view.z);
    let around = sqrt(saturate(1.0 - height * height)) * vec2f(cos(2.0 * PI * random.y), sin(2.0 * PI * random.y));
    return frame * unit_or_zero((vec3f(around, height) + view) * stretch + vec3f(0.0, 0.0, 1e-6));
}

// The density, per solid angle, of the directions that those facets reflect into.
fn reflection_density(normal: vec3f, to_viewer: vec3f, alpha: f32, direction: vec3f) -> f32 {
    return 0.5 * facet_density(normal, unit_or_zero(to_viewer + direction), alpha)
        * unmasked_share(dot(normal, to_viewer), alpha);
}

const MIN_SHEEN_ROUGHNESS = 0.2;

// The distribution of "Production Friendly Microfacet Sheen BRDF", with Ashikhmin's visibility.
fn sheen_lobe(roughness: f32, normal: vec3f, to_viewer: vec3f, to_light: vec3f) -> f32 {
    let exponent = 1.0 / (roughness * roughness);
    let halfway = dot(normal, unit_or_zero(to_viewer + to_light));
    let cosines = clamp(vec2f(dot(normal, to_viewer), dot(normal, to_light)), vec2f(0.02), vec2f(1.0));
    let fibres = (2.0 + exponent) / (2.0 * PI) * pow(max(1.0 - halfway * halfway, 1e-6), 0.5 * exponent);
    return fibres / (4.0 * (cosines.x + cosines.y - cosines.x * cosines.y));
}

// A fit to that lobe's integral over the hemisphere.
fn sheen_albedo(roughness: f32, cosine: f32) -> f32 {
    return 0.15 * roughness * roughness + (1.1 - 0.7 * roughness)
        * pow(clamp(1.0 - cosine, 1e-6, 1.0), 0.7 + 0.7 / roughness);
}
