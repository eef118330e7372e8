// Interpolation between the records that a tile lists.

#import render/cache
#import render/features

// Only the map of cut sizes needs them.
override GATHERS_CUT_SIZES = false;

var tile_lists: texture_2d<u32>;
var indirect_out: texture_storage_2d<rgba32uint, write>;

// Weighted sums: colour and weight; direction and cut size.
struct Blend {
    color: vec4f,
    direction: vec4f,
}

// The entry is `~record`, or zero at the end of the list.
fn tile_entry(tile: vec2u, index: u32) -> u32 {
    let entry = textureLoad(tile_lists, table_texel(first_entry(tile) + min(index, TILE_CAPACITY - 1u)), 0).x;
    return select(entry, 0u, index >= TILE_CAPACITY);
}

fn blended(sum: Blend, light: Irradiance, weight: f32) -> Blend {
    var result = Blend(sum.color + weight * vec4f(light.color, 1.0), sum.direction);
    if HAS_GLOSS || HAS_NORMAL_MAPS || GATHERS_CUT_SIZES {
        result.direction += weight * vec4f(light.direction, f32(light.clusters));
    }
    return result;
}

fn store_blend(fragment: vec2u, sum: Blend) {
    let scale = 1.0 / max(sum.color.w, 1e-30);
    let light = Irradiance(sum.color.rgb * scale, 0.0, sum.direction.xyz * scale, u32(sum.direction.w * scale + 0.5), 0u);
    textureStore(indirect_out, fragment, pack_irradiance(light));
}
