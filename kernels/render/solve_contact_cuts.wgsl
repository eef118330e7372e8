// Gives a lightcut of its own to each fragment that `render/gather_remaining` found in a contact shadow.
// One workgroup per fragment.

#import faults
#import pairs
#import render/features
#import render/fragments
#import render/solve_cut

var<storage> contact_count: QueueCount;
// A packed `Fragment`, and its tolerance.
var<storage> contacts: array<vec2u>;
var irradiance_out: texture_storage_pairs;

// A record's error spreads over many pixels. These cuts' errors differ from pixel to pixel, and show less.
// The sky's shadows are too faint to bear that.
const LOOSENING = 2.0; // Empirical: bench buildings.

@compute @workgroup_size(CUT_LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if slot >= min(contact_count.count, arrayLength(&contacts)) {
        return;
    }
    let fragment = unpack_fragment(contacts[slot].x);
    let surface = surface_of(fragment);
    let tolerance = pack_bfloats(vec2f(max(select(1.0, LOOSENING, HAS_PANEL_SHADOWS) * bitcast<f32>(contacts[slot].y), MIN_TOLERANCE), 0.0));
    let result = solve_cut(lane, CutPoint(surface.position, pack_direction(surface.normal), tolerance, 0u, pack_destination(fragment_texel(fragment)), 0u));
    if lane == 0u {
        textureStore(irradiance_out, fragment_texel(fragment), vec4u(pack_irradiance(result.light), 0u, 0u));
    }
    check_loop_budget();
}
