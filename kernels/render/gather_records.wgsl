// Interpolates between the records that a tile lists.
// One invocation per lattice point in step 0, and per fragment left over in step 1.

#import render/cache
#import render/fragments
#import render/lattice

var tile_lists: texture_2d<u32>;
var<storage> leftover_count: QueueCount;
// A fragment's texel: x in the low half, y in the high.
var<storage> leftovers: array<u32>;
var irradiance_out: texture_storage_2d<rgba32uint, write>;

// The entry is `~record`, or zero at the end of the list.
fn tile_entry(first: u32, index: u32) -> u32 {
    let entry = textureLoad(tile_lists, table_texel(first + min(index, TILE_CAPACITY - 1u)), 0).x;
    return select(entry, 0u, index >= TILE_CAPACITY);
}

@compute @workgroup_size(4, 64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let is_on_lattice = dispatch_step.index == 0u;
    let slot = group.x * QUEUE_GROUP + lane;
    if select(slot >= leftover_count.count, any(id.xy >= textureDimensions(irradiance_out)), is_on_lattice) {
        return;
    }
    let leftover = leftovers[select(slot, 0u, is_on_lattice)];
    let fragment = select(vec2u(leftover & 0xffffu, leftover >> 16u), lattice_pixel(id.xy), is_on_lattice);
    let pixel = pixel_of(fragment, textureLoad(fragment_coverage, fragment, 0).xy);
    let place = textureLoad(fragment_places, fragment, 0);
    let receiver = receiver_from(place, pixel);

    var sum: Blend;
    let first = first_entry(tile_of(pixel));
    var entry = select(tile_entry(first, 0u), 0u, place.w == 0u);
    for (var index = 1u; entry != 0u; index++) {
        sum = blended(sum, light_of(~entry), record_weight(splat_of(~entry), receiver));
        entry = tile_entry(first, index);
    }
    textureStore(irradiance_out, select(fragment, id.xy, is_on_lattice), pack_blend(sum));
}
