// Queues a band of fragments for one lightcut each: the exact mode.
// One invocation per fragment, and two steps per band: the fragments that need a pilot cut, then
// the rest. A band is rows from all over the picture, so that its sightlines serve the later ones.

#import faults
#import render/budget
#import render/cut_points
#import render/fragments

override BANDS: u32;
// A reference ignores the thresholds that were carried over.
override IS_REFERENCE = false;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let fragment = vec2u(id.x, id.y * BANDS + (dispatch_step.index >> 1u));
    let slot = (fragment.y - camera.size.y) * camera.size.x + fragment.x;
    if id.x >= camera.size.x || (fragment.y >= camera.size.y && slot >= edge_count.count) {
        return;
    }
    let place = textureLoad(fragment_places, fragment, 0);
    if place.w == 0u {
        return;
    }
    let pixel = pixel_of(fragment, textureLoad(fragment_coverage, fragment, 0).xy);
    let reflectance = reflectance_at(fragment);
    // Neighbours get unlike phases, which moves the error to frequencies that the quantiser drops.
    let phase = unit_float(pixel.x * 3242174889u + pixel.y * 2447445414u);
    let threshold = select(budget_at(pixel).threshold, 0.0, IS_REFERENCE);
    var point = new_cut_point(bitcast<vec3f>(place.xyz), place.w, threshold / reflectance, fragment, phase);
    point.reflectance = reflectance;
    point.other_light = luminance(direct_light_at(fragment).rgb);
    if (threshold == 0.0) == is_pilot_step() && !enqueue(point) {
        raise_fault(FAULT_OVERFLOW);
    }
}
