// Shades again the fragments whose shadows the maps could not settle, with a ray from each sample.
// One invocation per fragment that `render/shade` queued.

#import faults
#import render/shading
#import render/shadow_rays

var<storage> unresolved_count: QueueCount;
var<storage> unresolved_fragments: array<u32>;

// In pixels. Rays start this far towards the camera, and so on its side of a wall that meets the surface.
const STAND_OFF = 0.05; // Empirical: bench buildings.
const AGREEMENT = 0.1; // Empirical: bench buildings.

fn unresolved_visibility(sample: LampSample, surface: Surface, test: ShadowTest) -> vec3f {
    if LAMPS > MOST_TRACED_LAMPS && !may_trace_lamp() {
        return vec3f(lamp_visibility(sample.index, sample.lamp, sample.light, patch_of(surface)));
    }
    let pixel_size = distance(surface.position, camera.position) / camera.focal_length;
    let lift = surface.face_normal * SURFACE_OFFSET + surface.to_viewer * (STAND_OFF * pixel_size);
    let slopes = mat2x2f(surface.crossing[1], surface.crossing[2]);
    // If the two samples that lie furthest apart across the edge agree, so will the others.
    let outer = select(9u, 6u, abs(test.gradient.x) > abs(test.gradient.y));
    // The light that came through, and the rays that were tried.
    var sum = vec4f(0.0);
    for (var left = fragment.samples; left != 0u;) {
        let bit = 1u << firstTrailingBit(select(left, left & outer, (left & outer) != 0u));
        let inside = nearest_inside(surface.triangle, surface.crossing[0] + slopes * (centroid(bit) - centroid(fragment.samples)));
        let share = lamp_transmittance(sample.lamp, position_on(surface.triangle, inside) + lift, test.reach);
        left = select(left ^ bit, 0u, sum.w == 1.0 && max_component(abs(share - sum.rgb)) < AGREEMENT);
        sum += vec4f(share, 1.0);
    }
    return sum.rgb / max(sum.w, 1.0);
}

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= min(unresolved_count.count, arrayLength(&unresolved_fragments)) {
        return;
    }
    fragment = unpack_fragment(unresolved_fragments[slot]);
    shade();
    check_loop_budget();
}
