// Queues the fragments of the pixels that are to be shaded. A main fragment takes its pixel's place
// in the queue, and second ones follow them all.
// One invocation per pixel.

#import pairs
#import render/find_fragments
#import render/pixel_queue

var fragments_out: texture_storage_pairs;
// It starts as a copy of `pixel_count`.
var<storage, read_write> fragment_counter: QueueCounter;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= pixel_count.count {
        return;
    }
    let found = find_fragments(unpack_pixel(pixel_queue[slot]));
    textureStore(fragments_out, table_texel(slot), pack_fragment(found.main));
    if found.second.samples != 0u {
        let extra = atomicAdd(&fragment_counter.count, 1u);
        if extra % QUEUE_GROUP == 0u {
            let workgroups = workgroups_for(extra + 1u, QUEUE_GROUP);
            atomicMax(&fragment_counter.across, workgroups.x);
            atomicMax(&fragment_counter.down, workgroups.y);
        }
        textureStore(fragments_out, table_texel(extra), pack_fragment(found.second));
    }
}
