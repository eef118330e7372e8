// Measured materials on triangles; see `src/render/measured.rs`.

#import btf/material
#import render/textures
#import render/triangles

override HAS_BTFS = true;

// For each material: whether it is measured, its BTF, and how often that repeats per unit of UV.
var measured_table: texture_2d<f32>;

struct Measured {
    exists: bool,
    surface: BtfSurface,
    // Columns: along growing u, up the image, and the normal.
    frame: mat3x3f,
}

// The images keep their directions where the UVs are mirrored, and on a surface's back.
fn measured_frame(triangle: Triangle, uv: mat3x4f, normal: vec3f) -> mat3x3f {
    let along_u = (uv[1] - uv[0]).xy;
    let along_v = (uv[2] - uv[0]).xy;
    let orientation = sign(along_u.x * along_v.y - along_u.y * along_v.x);
    let right = (triangle.edge_u * along_v.y - triangle.edge_v * along_u.y) * orientation;
    let up = (triangle.edge_u * along_v.x - triangle.edge_v * along_u.x) * orientation;
    // A triangle without UVs shows one texel, in any frame.
    let guide = select(right, triangle.edge_u, orientation == 0.0);
    let tangent = unit_or_zero(guide - normal * dot(guide, normal));
    let across = cross(normal, tangent);
    return mat3x3f(tangent, select(across, -across, dot(across, up) < 0.0), normal);
}

fn measured_at(material: u32, triangle: Triangle, uv: mat3x4f, footprint: Footprint, normal: vec3f, to_viewer: vec3f) -> Measured {
    let entry = textureLoad(measured_table, table_texel(material), 0);
    let frame = measured_frame(triangle, uv, normal);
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
