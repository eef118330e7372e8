// Finds a pixel's outputs with a ray through its centre, where its samples leave doubt.
// One invocation per listed pixel.

#import faults
#import render/view/outputs
#import render/view/primary_rays

@compute @workgroup_size(OUTPUT_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, OUTPUT_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let pixel = unpack_pixel(listed_entry(slot));
    store_outputs(pixel, trace_as_sample(vec2f(pixel) + 0.5, first_sample(pixel)).primitive);
    check_loop_budget();
}
