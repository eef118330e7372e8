// Queues the fragments of the pixels that are to be shaded. A main fragment takes its pixel's place
// in the queue, and second ones follow them all: the count starts as a copy of `pixel_count`.
// One invocation per pixel.

#import render/base_layer
#import render/find_fragments
#import render/queue_filling

var<storage> pixel_count: QueueCount;
var pixel_queue: texture_2d<u32>;
var fragments_out: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= pixel_count.count {
        return;
    }
    // A client shades every pixel.
    var pixel = borrowed_texel(slot);
    if !IS_CLIENT {
        pixel = unpack_pixel(textureLoad(pixel_queue, pixel, 0).x);
    }
    let found = find_fragments(pixel);
    textureStore(fragments_out, table_texel(slot), pack_fragment(found.main));
    if found.second.samples != 0u {
        textureStore(fragments_out, table_texel(take_slots(1u, QUEUE_GROUP)), pack_fragment(found.second));
    }
}
