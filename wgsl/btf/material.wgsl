// Compressed BTFs as materials, filtered in all six dimensions. src/btf/material.rs fills the two
// textures. A local direction has x along growing u, y up the image and z along the normal.

#import btf/color
#import btf/flat

// Every image with its mip-maps, and every table. A texel holds four components.
var btf_texels: texture_2d<f32>;
// A row for each material, then a row for each group of four components.
var btf_table: texture_2d<u32>;

// A material's row: (first group's row, groups, colour space, whether the cosine is included),
// (cosine of the most grazing view, of the most grazing light), and the gain of the ambient term.
const BTF_GROUPS = 0u;
const BTF_RIMS = 1u;
const BTF_AMBIENT_GAIN = 2u;
// A group's row: (start of the table, view side, light side, start of the table's mean over light),
// each component's colour channel, the ranges of the 8-bit codes, and then for each mip-map level
// (start, width, height, number of levels).
const BTF_TABLES = 0u;
const BTF_CHANNELS = 1u;
const BTF_IMAGE_RANGE = 2u;
const BTF_TABLE_RANGE = 4u;
const BTF_LEVELS = 6u;

// One point of a material, seen from one direction.
struct BtfSurface {
    material: u32,
    uv: vec2f,
    footprint: f32,
    // On the direction map.
    view: vec2f,
}

fn btf_words(row: u32, column: u32) -> vec4u {
    return textureLoad(btf_table, vec2u(column, row), 0);
}

fn btf_floats(row: u32, column: u32) -> vec4f {
    return bitcast<vec4f>(btf_words(row, column));
}

// The area-preserving disc, stretched to a unit square that ends at the most grazing measurement.
fn btf_map_position(direction: vec3f, rim_cosine: f32) -> vec2f {
    let radius = sqrt(saturate((1.0 - direction.z) / max(1.0 - rim_cosine, 1e-6)));
    return 0.5 + 0.5 * radius * direction.xy / max(max(abs(direction.x), abs(direction.y)), 1e-12);
}

// The corners of a grid's cell, and their shares in a point of it.
struct BtfCell {
    nodes: vec4u,
    shares: vec4f,
}

// `last` is the share of the far corner: `within.x * within.y` for bilinear interpolation.
fn btf_cell(low: vec2u, high: vec2u, within: vec2f, last: f32, width: u32) -> BtfCell {
    let nodes = vec4u(low.y, low.y, high.y, high.y) * width + vec4u(low.x, high.x, low.x, high.x);
    return BtfCell(nodes, vec4f(1.0 - within.x - within.y + last, within - last, last));
}

// The map is creased along its diagonals, so a cell is two triangles that meet along the same way.
fn btf_map_cell(position: vec2f, side: u32) -> BtfCell {
    let at = saturate(position) * f32(side - 1u);
    let within = fract(at);
    let from_centre = 2.0 * floor(at) + 2.0 - f32(side);
    let quadrant = from_centre.x * from_centre.y;
    let split = select(max(within.x + within.y - 1.0, 0.0), min(within.x, within.y), quadrant > 0.0);
    let last = select(split, within.x * within.y, quadrant == 0.0);
    return btf_cell(vec2u(at), min(vec2u(at) + 1u, vec2u(side - 1u)), within, last, side);
}

fn btf_interpolate(start: u32, cell: BtfCell) -> vec4f {
    return mat4x4f(
        textureLoad(btf_texels, flat_position(start + cell.nodes.x), 0),
        textureLoad(btf_texels, flat_position(start + cell.nodes.y), 0),
        textureLoad(btf_texels, flat_position(start + cell.nodes.z), 0),
        textureLoad(btf_texels, flat_position(start + cell.nodes.w), 0),
    ) * cell.shares;
}

fn btf_decode(row: u32, column: u32, codes: vec4f) -> vec4f {
    return btf_floats(row, column) + btf_floats(row, column + 1u) * codes;
}

fn btf_image_level(row: u32, level: u32, uv: vec2f) -> vec4f {
    let entry = btf_words(row, BTF_LEVELS + level);
    let size = entry.yz;
    let at = uv * vec2f(size) + 0.5;
    let high = vec2u(at);
    let low = select(high, size, high == vec2u(0u)) - 1u;
    let within = fract(at);
    let cell = btf_cell(low, select(high, vec2u(0u), high >= size), within, within.x * within.y, size.x);
    return btf_interpolate(entry.x, cell);
}

fn btf_images(row: u32, surface: BtfSurface) -> vec4f {
    let finest = btf_words(row, BTF_LEVELS);
    let texels = max(surface.footprint * f32(max(finest.y, finest.z)), 1.0);
    let level = min(log2(texels), f32(finest.w - 1u));
    let fine = btf_image_level(row, u32(level), surface.uv);
    let coarse = btf_image_level(row, min(u32(level) + 1u, finest.w - 1u), surface.uv);
    return btf_decode(row, BTF_IMAGE_RANGE, mix(fine, coarse, fract(level)));
}

// What one group adds to the three colour channels, given its tables' codes.
fn btf_contribution(row: u32, surface: BtfSurface, table_codes: vec4f) -> vec3f {
    let products = btf_images(row, surface) * btf_decode(row, BTF_TABLE_RANGE, table_codes);
    let channels = btf_words(row, BTF_CHANNELS);
    return products * mat3x4f(
        vec4f(channels == vec4u(0u)),
        vec4f(channels == vec4u(1u)),
        vec4f(channels == vec4u(2u)),
    );
}

fn btf_to_rgb(space: u32, channels: vec3f) -> vec3f {
    let rgb = select(opponent_to_rgb(channels), cielab_to_rgb(channels), space == 0u);
    return clamp(rgb, vec3f(0.0), vec3f(65504.0));
}

// The BTF repeats once per unit of `uv`, and `footprint` is a pixel's width in the same unit.
// `view` is the local direction towards the viewer.
fn btf_surface(material: u32, uv: vec2f, footprint: f32, view: vec3f) -> BtfSurface {
    let position = btf_map_position(view, btf_floats(material, BTF_RIMS).x);
    return BtfSurface(material, fract(uv), footprint, position);
}

// The radiance towards the viewer from a light in the local direction `light` that would give unit
// irradiance at normal incidence. The cosine is included.
fn btf_reflectance(surface: BtfSurface, light: vec3f) -> vec3f {
    let groups = btf_words(surface.material, BTF_GROUPS);
    let rim_cosine = btf_floats(surface.material, BTF_RIMS).y;
    let position = btf_map_position(light, rim_cosine);
    var channels = vec3f(0.0);
    for (var row = groups.x; row < groups.x + groups.y; row++) {
        let tables = btf_words(row, BTF_TABLES);
        let views = btf_map_cell(surface.view, tables.y);
        let lights = btf_map_cell(position, tables.z);
        let starts = tables.x + views.nodes * tables.z * tables.z;
        let codes = mat4x4f(
            btf_interpolate(starts.x, lights),
            btf_interpolate(starts.y, lights),
            btf_interpolate(starts.z, lights),
            btf_interpolate(starts.w, lights),
        ) * views.shares;
        channels += btf_contribution(row, surface, codes);
    }
    // Photographs hold the cosine down to their most grazing light, and fade out from there.
    let cosine = saturate(light.z / select(1.0, max(rim_cosine, 1e-3), groups.w != 0u));
    return btf_to_rgb(groups.z, channels) * cosine / 3.14159265;
}

// The albedo under uniform light: the radiance towards the viewer per unit of radiance all around.
fn btf_ambient(surface: BtfSurface) -> vec3f {
    let groups = btf_words(surface.material, BTF_GROUPS);
    var channels = vec3f(0.0);
    for (var row = groups.x; row < groups.x + groups.y; row++) {
        let tables = btf_words(row, BTF_TABLES);
        let codes = btf_interpolate(tables.w, btf_map_cell(surface.view, tables.y));
        channels += btf_contribution(row, surface, codes);
    }
    return btf_to_rgb(groups.z, channels) * btf_floats(surface.material, BTF_AMBIENT_GAIN).rgb;
}
