// Queues a band of fragments for one lightcut each: the exact mode.
// One invocation per fragment, and one step per band. A band is rows from all over the picture, so
// that its cached visibility serves the later ones.

#import faults
#import step
#import render/cut_points
#import render/find_fragments
#import render/mapped_lamp_light
#import render/thresholds

override BANDS: u32;
// A reference ignores the thresholds that were carried over.
override IS_REFERENCE = false;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let texel = vec2u(id.x, id.y * BANDS + dispatch_step.index);
    if any(texel >= camera.size * vec2u(1u, 2u)) {
        return;
    }
    let pixel = texel % camera.size;
    let found = find_fragments(pixel);
    var fragment = found.main;
    if texel.y >= camera.size.y {
        fragment = found.second;
    }
    if fragment.samples == 0u || fragment.number == 0u {
        return;
    }
    let surface = surface_of(fragment);
    let seen = appearance_of(surface);
    let reflectance = reflectance_of(seen.lobes);
    let threshold = select(threshold_at(pixel), 0.0, IS_REFERENCE);
    let point = CutPoint(
        surface.position,
        pack_direction(surface.normal),
        pack_bfloats(vec2f(threshold / reflectance, 0.0)),
        pack_bfloats(vec2f(reflectance, luminance(seen.emitted + lamp_light(surface, seen).radiance))),
        pack_destination(texel),
        0u,
    );
    if !enqueue(point) {
        raise_fault(FAULT_OVERFLOW);
    }
}
