// Interpolates between a tile's records for the fragments that the lattice cannot stand for.
// One invocation per fragment left over.

#import render/fragments
#import render/lattice
#import render/tile_lists

var<storage> leftover_count: QueueCount;
// A fragment's texel: x in the low half, y in the high.
var<storage> leftovers: array<u32>;
var indirect_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= leftover_count.count {
        return;
    }
    let fragment = vec2u(leftovers[id.x] & 0xffffu, leftovers[id.x] >> 16u);
    let pixel = pixel_of(fragment, textureLoad(fragment_coverage, fragment, 0).xy);
    let receiver = receiver_from(textureLoad(fragment_places, fragment, 0), pixel);

    var sum: Blend;
    let first = first_entry(tile_of(pixel));
    var entry = tile_entry(first, 0u);
    for (var index = 1u; entry != 0u; index++) {
        sum = blended(sum, light_of(~entry), record_weight(splat_of(~entry), receiver));
        entry = tile_entry(first, index);
    }
    textureStore(indirect_out, fragment, pack_blend(sum));
}
