// Queues the shaded fragments that rays go on from, and marks the others for the filter.
// One invocation per fragment.

#import render/fragments
#import render/queue_filling
#import render/radiance
#import render/reflection_samples

var fragment_radiance: texture_2d<u32>;
var<storage, read_write> reflecting_fragments: array<u32>;
var samples_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= fragment_count.count {
        return;
    }
    let fragment = queued_fragment(slot);
    if radiance_in(fragment_radiance, fragment_texel(fragment)).traced == 0u {
        textureStore(samples_out, fragment_texel(fragment), vec4u(0u));
        return;
    }
    let place = take_slots(1u, TRACING_GROUP);
    if place < arrayLength(&reflecting_fragments) {
        reflecting_fragments[place] = pack_fragment(fragment).x;
    }
}
