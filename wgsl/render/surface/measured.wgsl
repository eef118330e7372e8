// Measured materials on triangles; see `src/render/surface/measured.rs`.

#import btf/material
#import render/surface/materials

struct Measured {
    exists: bool,
    surface: BtfSurface,
    // Columns: along growing u, up the image, and the normal.
    frame: mat3x3f,
}

fn measured_at(
    material: u32, triangle: Triangle, uv: mat3x4f, footprint: Footprint, normal: vec3f, to_viewer: vec3f,
) -> Measured {
    let entry = material_texel(material, MEASURED_TEXEL);
    let frame = texture_frame(triangle, (uv[1] - uv[0]).xy, (uv[2] - uv[0]).xy, normal);
    // The mean of the pixel's two sides, but never so small that a slanted surface shimmers.
    let sides = vec2f(length(footprint.per_x.xy), length(footprint.per_y.xy));
    let width = max(sqrt(sides.x * sides.y), 0.5 * max(sides.x, sides.y));
    let surface = btf_surface(u32(entry.y), footprint.uv.xy * entry.z, width * abs(entry.z), to_viewer * frame);
    return Measured(entry.x != 0.0, surface, frame);
}

// Radiance per unit of irradiance at normal incidence, with the cosine included.
fn measured_reflectance(measured: Measured, to_light: vec3f) -> vec3f {
    return btf_reflectance(measured.surface, to_light * measured.frame);
}
