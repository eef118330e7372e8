// Gives their outputs to the pixels that one triangle fills up to their centres, and lists the others.
// One invocation per pixel.

#import render/view/listing
#import render/view/outputs

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= camera.size) {
        return;
    }
    let fragment = fragment_at(id.xy, false);
    let crossing = crossing_with_slopes(triangle_at(fragment.primitive), vec2f(id.xy) + 0.5)[0];
    if fragment.samples == ALL_SAMPLES && (is_background(fragment) || all(corner_weights(crossing) >= vec3f(0.0))) {
        store_outputs(id.xy, fragment.primitive);
    } else {
        list(pack_pixel(id.xy), OUTPUT_GROUP);
    }
}
