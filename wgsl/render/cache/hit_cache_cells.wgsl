// The cells of `render/cache/hit_cache`, and the requests to fill them.

#import render/lights/irradiance

pub const HIT_CELLS: u32 = 1 << 18;

struct HitRequest {
    position: vec3f,
    normal: u32,
    key: u32,
    // Of all that ask for one cell in a frame, the highest is served.
    priority: u32,
    // As bfloats: the side of the grid's cells, and the luminance shown per unit of irradiance.
    side_and_reflectance: u32,
    // As in `CutPoint`.
    expected: u32,
}

struct HitCell {
    key: u32,
    light: Irradiance,
    normal: vec3f,
    // The low 16 bits of the frame that computed it.
    frame: u32,
}

fn hit_cell_index(key: u32) -> u32 {
    return key & (HIT_CELLS - 1u);
}

fn pack_hit_cell(cell: HitCell) -> vec4u {
    let direction = pack4x8snorm(vec4f(cell.light.direction, 0.0)) | (cell.frame << 24u);
    return vec4u(
        pack_color(cell.light.color),
        direction,
        pack4x8snorm(vec4f(cell.normal, 0.0)) | ((cell.frame >> 8u) << 24u),
        cell.key,
    );
}

fn unpack_hit_cell(texel: vec4u) -> HitCell {
    let light = Irradiance(unpack_color(texel.x), unpack4x8snorm(texel.y).xyz, 0.0);
    return HitCell(texel.w, light, unpack4x8snorm(texel.z).xyz, (texel.y >> 24u) | ((texel.z >> 24u) << 8u));
}
