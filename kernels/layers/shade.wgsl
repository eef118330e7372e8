// A client's `render/shade`: the base layer alone, with the shadow maps' shadows.
// One invocation per fragment.

#import pairs
#import render/fragments
#import render/mapped_lamp_light

var base_out: texture_storage_pairs;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot < fragment_count.count {
        let fragment = queued_fragment(slot);
        let surface = surface_of(fragment);
        let seen = appearance_of(surface);
        textureStore(base_out, fragment_texel(fragment), pack_base(seen, lamp_light(surface, seen), fragment.samples));
    }
}
