// Interpolates between a tile's records for the fragments that the lattice cannot stand for.
// One invocation per fragment left over.

#import pairs
#import render/fragments
#import render/lattice
#import render/tile_lists

var<storage> leftover_count: QueueCount;
var leftovers: texture_2d<u32>;
var irradiance_out: texture_storage_pairs;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= leftover_count.count {
        return;
    }
    let fragment = unpack_fragment(textureLoad(leftovers, borrowed_texel(slot), 0).x);
    let receiver = receiver_from(surface_of(fragment), fragment.pixel);

    var sum: Blend;
    let first = first_entry(tile_of(fragment.pixel));
    var entry = tile_entry(first, 0u);
    for (var index = 1u; entry != 0u; index++) {
        sum = blended(sum, result_of(~entry).light, record_weight(splat_of(~entry), receiver));
        entry = tile_entry(first, index);
    }
    textureStore(irradiance_out, fragment_texel(fragment), vec4u(pack_blend(sum), 0u, 0u));
}
