// The fine level of a lamp's depth pyramid, over all its tiles.
// One invocation per texel.

#import render/reduce_depths
#import render/shadow_projection
#import render/triangle_lists

var shadow_depths: texture_2d<f32>;

var<private> tiles: ShadowTiles;

fn source_size() -> vec2u {
    return vec2u(3u, 2u) * u32(tiles.side);
}

fn source_depth(texel: vec2u) -> f32 {
    return textureLoad(shadow_depths, vec2u(vec2i(tiles.corner)) + texel, 0).x;
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    tiles = shadow_tiles(culling.lamp);
    reduce(id.xy);
}
