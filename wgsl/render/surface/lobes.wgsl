// The reflection model: a Lambertian lobe and a GGX lobe, which together never reflect more light
// than arrives.

#import math

// Smoother surfaces would have highlights too small for a pixel to sample.
const MIN_ROUGHNESS = 0.16;

struct Lobes {
    diffuse: vec3f,
    specular: vec3f,
    roughness: f32,
    // What the specular lobe reflects at grazing incidence.
    grazing: f32,
}

// A metal's colour moves to its highlight. The diffuse lobe gets what the highlight leaves.
fn lobes_from(base_color: vec3f, specular: vec3f, metallic: f32, roughness: f32) -> Lobes {
    let diffuse = base_color * (1.0 - metallic) * (1.0 - max_component(specular));
    return Lobes(saturate(diffuse), saturate(mix(specular, base_color, metallic)), roughness, 1.0);
}

// The luminance that a surface shows per unit of irradiance. Black counts as a little grey, so
// that no tolerance is infinite.
fn reflectance_of(lobes: Lobes) -> f32 {
    return max(luminance(lobes.diffuse + lobes.specular), 0.02) / PI;
}

fn highlight_alpha(roughness: f32) -> f32 {
    return max(roughness * roughness, MIN_ROUGHNESS * MIN_ROUGHNESS);
}

// GGX's density of facets. The sine is taken from the cross product, which is exact near the peak.
fn facet_density(normal: vec3f, halfway: vec3f, alpha: f32) -> f32 {
    let squared = max(alpha * alpha, 1e-8);
    let spread = length_squared(cross(normal, halfway)) * (1.0 - squared) + squared;
    return squared / (PI * spread * spread);
}

// Smith's share of the facets that are not masked from a direction, over twice its cosine.
fn unmasked_share(cosine: f32, alpha: f32) -> f32 {
    return 1.0 / (cosine + sqrt(mix(cosine * cosine, 1.0, max(alpha * alpha, 1e-8))));
}

// The specular lobe without Fresnel's factor, for unit vectors that all point away from the surface.
fn highlight(roughness: f32, normal: vec3f, to_viewer: vec3f, to_light: vec3f) -> f32 {
    let alpha = highlight_alpha(roughness);
    let masking = unmasked_share(saturate(dot(normal, to_viewer)), alpha)
        * unmasked_share(saturate(dot(normal, to_light)), alpha);
    return facet_density(normal, unit_or_zero(to_viewer + to_light + 1e-6 * normal), alpha) * masking;
}

// How far the facets that mirror the light have risen towards their grazing reflectance, by Schlick.
fn facet_rise(to_viewer: vec3f, to_light: vec3f) -> f32 {
    let away = 1.0 - saturate(0.5 * length(to_viewer + to_light));
    return away * away * away * away * away;
}

// The most that `highlight` changes per radian as the viewer turns by up to `reach`, which turns the
// facet half as far. The density is steepest at alpha over root 5 from its peak.
fn highlight_slope(roughness: f32, normal: vec3f, to_viewer: vec3f, to_light: vec3f, reach: f32) -> f32 {
    let alpha = highlight_alpha(roughness);
    let off_peak = distance(normal, unit_or_zero(to_viewer + to_light));
    let steepest = clamp(0.447 * alpha, off_peak - 0.5 * reach, off_peak + 0.5 * reach);
    let spread = steepest * steepest * (1.0 - alpha * alpha) + alpha * alpha;
    let masking = unmasked_share(saturate(dot(normal, to_viewer)), alpha)
        * unmasked_share(saturate(dot(normal, to_light)), alpha);
    return 2.0 * masking * alpha * alpha * (1.0 - alpha * alpha) * steepest / (PI * spread * spread * spread);
}
