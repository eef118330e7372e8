// Finds the fragments of the pixels that show several triangles.
// One invocation per listed pixel.

#import render/view/drawn_samples
#import render/view/find_fragments

@compute @workgroup_size(EDGE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, EDGE_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let pixel = unpack_pixel(listed_entry(slot));
    let numbers = sample_numbers(pixel);
    let a = primitive_from(numbers.x);
    let b = primitive_from(numbers.y);
    let c = primitive_from(numbers.z);
    let d = primitive_from(numbers.w);
    store_samples(
        pixel,
        vec4u(a.instance, b.instance, c.instance, d.instance),
        vec4u(a.triangle, b.triangle, c.triangle, d.triangle),
        vec4f(
            sample_inverse_depth(pixel, 0),
            sample_inverse_depth(pixel, 1),
            sample_inverse_depth(pixel, 2),
            sample_inverse_depth(pixel, 3),
        ),
    );
}
