// Interpolates the irradiance cache at the second fragments of edge pixels.
// One invocation per fragment.

#import render/cache_gather
#import render/fragments

@compute @workgroup_size(EDGE_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= edge_count.count {
        return;
    }
    let fragment = edge_fragment(id.x);
    let pixel = pixel_of(fragment, textureLoad(fragment_coverage, fragment, 0).xy);
    let receiver = receiver_from(textureLoad(fragment_places, fragment, 0), pixel);
    var sum: Blend;
    let tile = tile_of(pixel);
    var entry = tile_entry(tile, 0u);
    for (var index = 1u; entry != 0u; index++) {
        sum = blended(sum, light_of(~entry), record_weight(splat_of(~entry), receiver));
        entry = tile_entry(tile, index);
    }
    store_blend(fragment, sum);
}
