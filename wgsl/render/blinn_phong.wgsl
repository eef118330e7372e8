// The reflection model: a Lambertian lobe and a normalised Blinn-Phong lobe, which together never
// reflect more light than arrives.

#import math

// Smoother surfaces would have highlights too small for a pixel to sample.
const MIN_ROUGHNESS = 0.16;

struct Lobes {
    diffuse: vec3f,
    specular: vec3f,
    roughness: f32,
}

// A metal's colour moves to its highlight. The diffuse lobe gets what the highlight leaves.
fn lobes_from(base_color: vec3f, specular: vec3f, metallic: f32, roughness: f32) -> Lobes {
    let diffuse = base_color * (1.0 - metallic) * (1.0 - max_component(specular));
    return Lobes(saturate(diffuse), saturate(mix(specular, base_color, metallic)), roughness);
}

// The luminance that a surface shows per unit of irradiance. Black counts as a little grey, so
// that no tolerance is infinite.
fn reflectance_of(lobes: Lobes) -> f32 {
    return max(luminance(lobes.diffuse + lobes.specular), 0.02) / PI;
}

// The specular lobe's exponent and its peak.
fn highlight_shape(roughness: f32) -> vec2f {
    let alpha = max(roughness * roughness, MIN_ROUGHNESS * MIN_ROUGHNESS);
    let exponent = 2.0 / (alpha * alpha) - 2.0;
    return vec2f(exponent, (exponent + 2.0) * (exponent + 4.0) / (8.0 * PI * (exp2(-0.5 * exponent) + exponent)));
}

// The specular lobe for unit vectors that all point away from the surface. It is scaled so that
// it reflects exactly all light at normal incidence, and less at any other.
fn highlight(roughness: f32, normal: vec3f, to_viewer: vec3f, to_light: vec3f) -> f32 {
    let shape = highlight_shape(roughness);
    return shape.y * pow(clamp(dot(normal, unit_or_zero(to_viewer + to_light)), 1e-6, 1.0), shape.x);
}

// The most that `highlight` changes per radian as the viewer turns by up to `reach`. The lobe is
// taken as a Gaussian, which is steepest one deviation from its peak.
fn highlight_slope(roughness: f32, normal: vec3f, to_viewer: vec3f, to_light: vec3f, reach: f32) -> f32 {
    let shape = highlight_shape(roughness);
    let off_peak = distance(normal, unit_or_zero(to_viewer + to_light));
    let steepest = clamp(inverseSqrt(shape.x + 1.0), off_peak - 0.5 * reach, off_peak + 0.5 * reach);
    return 0.5 * shape.y * shape.x * steepest * exp(-0.5 * shape.x * steepest * steepest);
}
