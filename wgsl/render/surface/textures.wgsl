// Filtering of the scene's images; see `src/render/surface/atlas.rs`.
//
// Every mip level is cut into tiles of one atlas, so that any number of images, sizes and wrap modes
// needs one binding. Each tap is one of the device's bilinear samples. The taps are placed here,
// because devices differ in their anisotropic filters, and a layered client must match its server.

#import table

// A tile holds the next row and column too, wrapped around at the image's edges.
pub const TILE_TEXELS: f32 = 32.0;
pub const TILE_STRIDE: f32 = 31.0;
// A layer has 128 tiles each way.
const TILE_BITS = 7u;

var texture_atlas: texture_2d_array<f32>;
var atlas_sampler: sampler;
// One texel per mip level: its first tile, its width, its height, and its tiles per row.
var mip_levels: texture_2d<u32>;

const WRAP_CLAMP = 1u;
const WRAP_MIRROR = 2u;
const MAX_ANISOTROPY = 4.0;

struct TextureMap {
    first_level: u32,
    last_level: f32,
    size: vec2f,
    wrap: vec2u,
    is_nearest: bool,
    uses_second_uv: bool,
    transform: mat3x2f,
}

// Both UV sets at a pixel, and their change from one pixel to the next.
struct Footprint {
    uv: vec4f,
    per_x: vec4f,
    per_y: vec4f,
}

fn map_coordinates(map: TextureMap, both_sets: vec4f, is_point: f32) -> vec2f {
    return map.transform * vec3f(select(both_sets.xy, both_sets.zw, map.uses_second_uv), is_point);
}

// Brings coordinates into 0..1.
fn wrapped(map: TextureMap, uv: vec2f) -> vec2f {
    let mirrored = 1.0 - abs(2.0 * fract(0.5 * uv) - 1.0);
    let bounded = select(saturate(uv), mirrored, map.wrap == vec2u(WRAP_MIRROR));
    return select(bounded, fract(uv), map.wrap == vec2u(0u));
}

// The texel at `place`, a whole number, blended with the next ones to the right and below.
fn blended_texel(level: vec4u, place: vec2f, blend: vec2f) -> vec4f {
    let cell = floor((place + 0.5) * (1.0 / TILE_STRIDE));
    let tile = level.x + u32(i32(cell.y) * i32(level.w) + i32(cell.x));
    let corner = vec2f(vec2i(vec2u(tile, tile >> TILE_BITS) & vec2u((1u << TILE_BITS) - 1u))) * TILE_TEXELS;
    let position = corner + (place - TILE_STRIDE * cell) + blend + 0.5;
    return textureSampleLevel(
        texture_atlas, atlas_sampler, position / vec2f(textureDimensions(texture_atlas)), tile >> (2u * TILE_BITS), 0.0,
    );
}

fn mip_level(map: TextureMap, level: f32) -> vec4u {
    return textureLoad(mip_levels, table_texel(map.first_level + u32(min(level, map.last_level))), 0);
}

// One texel of the level that is about `side` texels across.
fn sample_coarsely(map: TextureMap, both_sets: vec4f, side: f32) -> vec4f {
    let level = mip_level(map, max(log2(max(map.size.x, map.size.y) / side), 0.0));
    let size = vec2f(level.yz);
    return blended_texel(
        level, min(floor(wrapped(map, map_coordinates(map, both_sets, 1.0)) * size), size - 1.0), vec2f(0.0),
    );
}

// `sharpness` above 1 narrows the blend between texels, towards nearest-texel magnification.
fn sample_level(map: TextureMap, level: vec4u, uv: vec2f, sharpness: f32) -> vec4f {
    let size = vec2f(vec2i(level.yz));
    let centred = wrapped(map, uv) * size - 0.5;
    let position = select(clamp(centred, vec2f(0.0), size - 1.0), centred, map.wrap == vec2u(0u));
    let before = floor(position);
    let blend = saturate((position - before - 0.5) * sharpness + 0.5);
    return blended_texel(level, select(before, size - 1.0, before < vec2f(0.0)), blend);
}

// From 0 where a map is magnified to 1 where a pixel reads none of its finest level.
fn minification(map: TextureMap, footprint: Footprint) -> f32 {
    let lengths = vec2f(
        length(map_coordinates(map, footprint.per_x, 0.0) * map.size),
        length(map_coordinates(map, footprint.per_y, 0.0) * map.size),
    );
    return saturate(min(0.7 * max(lengths.x, lengths.y) - 1.0, map.last_level));
}

// Trilinear samples along the footprint's long axis. The result is still coded as the image is.
fn sample_map(map: TextureMap, footprint: Footprint) -> vec4f {
    let uv = map_coordinates(map, footprint.uv, 1.0);
    let per_x = map_coordinates(map, footprint.per_x, 0.0);
    let per_y = map_coordinates(map, footprint.per_y, 0.0);
    let lengths = max(vec2f(length(per_x * map.size), length(per_y * map.size)), vec2f(1e-3));
    let long_axis = select(per_y, per_x, lengths.x > lengths.y);
    let longest = max(lengths.x, lengths.y);
    // A bilinear tent is wider than a pixel's box, so the level is chosen a little finer.
    let width = 0.7 * max(min(lengths.x, lengths.y), longest / (1.5 * MAX_ANISOTROPY));
    let level = clamp(log2(width), 0.0, map.last_level);
    let taps = clamp(round(0.55 * longest / max(width, 1.0)), 1.0, MAX_ANISOTROPY);
    let sharpness = select(1.0, max(1.0 / longest, 1.0), map.is_nearest);
    let fine = mip_level(map, level);
    let coarse = mip_level(map, level + 1.0);

    // The coarser level's texels are twice as long, so half as many taps span the footprint.
    let coarse_taps = ceil(0.5 * taps);
    let steps = 1.0 / vec2f(taps, coarse_taps);
    var sum = vec4f(0.0);
    for (var tap = 0.5; tap < taps + coarse_taps * sign(fract(level)); tap += 1.0) {
        let is_fine = tap < taps;
        let along = select((tap - taps) * steps.y, tap * steps.x, is_fine) - 0.5;
        let weight = select(fract(level) * steps.y, (1.0 - fract(level)) * steps.x, is_fine);
        sum += weight * sample_level(map, select(coarse, fine, is_fine), uv + long_axis * along, sharpness);
    }
    return sum;
}
