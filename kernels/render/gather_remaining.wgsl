// Interpolates between a tile's records for the fragments that the lattice cannot stand for, and
// queues those in contact shadows.
// One invocation per fragment left over.

#import faults
#import pairs
#import render/contact_shadows
#import render/fragments
#import render/lattice
#import render/queue_filling
#import render/tile_lists

var<storage> remaining_count: QueueCount;
var remaining: texture_2d<u32>;
var irradiance_out: texture_storage_pairs;
var<storage, read_write> contacts: array<vec2u>;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= remaining_count.count {
        return;
    }
    let fragment = unpack_fragment(textureLoad(remaining, borrowed_texel(slot), 0).x);
    let surface = surface_of(fragment);
    let receiver = receiver_from(surface, fragment.pixel);

    var sum: Blend;
    var unbounced = vec4f(0.0);
    var tolerance = 0.0;
    let first = first_entry(tile_of(fragment.pixel));
    var entry = tile_entry(first, 0u);
    for (var index = 1u; entry != 0u; index++) {
        let result = result_of(~entry);
        let weight = record_weight(splat_of(~entry), receiver);
        sum = blended(sum, result.light, weight);
        unbounced += weight * unbounced_light(result, surface.normal);
        tolerance += weight * result.tolerance;
        entry = tile_entry(first, index);
    }
    textureStore(irradiance_out, fragment_texel(fragment), vec4u(pack_blend(sum), 0u, 0u));

    let per_weight = 1.0 / max(sum.color.w, 1e-30);
    if is_in_contact_shadow(surface, fragment.pixel, luminance(sum.color.rgb) * per_weight, unbounced * per_weight, tolerance * per_weight) {
        let place = take_slots(1u, 1u);
        if place < arrayLength(&contacts) {
            contacts[place] = vec2u(pack_fragment(fragment).x, bitcast<u32>(tolerance * per_weight));
        }
    }
    check_loop_budget();
}
