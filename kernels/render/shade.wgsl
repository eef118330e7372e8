// Shades each queued fragment with the shadow maps alone, and queues those that need rays.
// One invocation per fragment.

#import faults
#import render/queue_filling
#import render/shading

var<storage, read_write> unresolved_fragments: array<u32>;

var<private> needs_rays: bool;

fn unresolved_visibility(sample: LampSample, surface: Surface, test: ShadowTest) -> vec3f {
    needs_rays = true;
    return vec3f(test.visibility);
}

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= fragment_count.count {
        return;
    }
    fragment = queued_fragment(slot);
    shade();
    if needs_rays {
        let place = take_slots(1u, QUEUE_GROUP);
        if place < arrayLength(&unresolved_fragments) {
            unresolved_fragments[place] = pack_fragment(fragment).x;
        }
    }
    check_loop_budget();
}
