// Interpolates between a tile's records for the fragments that the lattice cannot stand for, and
// queues those in contact shadows.
// One invocation per fragment left over.

#import faults
#import pairs
#import render/view/contact_shadows
#import render/view/fragments
#import render/view/kept_contacts
#import render/view/lattice
#import render/view/listing
#import render/view/tile_lists

// Its first word counts the pixels that are shaded.
var<storage> shaded_counts: array<u32, 3>;
var kept_contacts: texture_2d<u32>;
var irradiance_out: texture_storage_pairs;

// A record's error spreads over many pixels. A contact's cut has errors that differ from pixel to
// pixel, and show less. The sky's shadows are too faint to bear that.
const LOOSENING = 2.0; // Empirical: bench buildings.

// While the picture changes, up to this share of its pixels may be left over before contacts must be
// deeper to count. Where there are more, they are a texture, which masks.
const EXCEPTIONAL_SHARE = 0.03; // Empirical: bench buildings.

fn crowding() -> f32 {
    // Kept pixels would add some too, though fewer than those that are shaded, which lie near edges.
    let pixels = pow(f32(shaded_counts[0]), 0.75) * pow(f32(camera.size.x * camera.size.y), 0.25);
    let left_over = f32(listed_count.count) / (EXCEPTIONAL_SHARE * pixels);
    return select(1.0, max(left_over * left_over, 1.0), cache_settings.wants_every_contact == 0u);
}

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let fragment = fragment_from(listed_entry(slot));
    let surface = surface_of(fragment);
    if KEEPS_CONTACTS {
        let kept = textureLoad(kept_contacts, fragment_texel(fragment), 0);
        if stands_for(kept, surface) {
            textureStore(irradiance_out, fragment_texel(fragment), vec4u(kept.xy, 0u, 0u));
            return;
        }
    }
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
    if is_in_contact_shadow(
        surface,
        fragment.pixel,
        luminance(sum.color.rgb) * per_weight,
        unbounced * per_weight,
        crowding() * cache_settings.noise_gain * tolerance * per_weight,
    ) {
        list(pack_contact(fragment, select(1.0, LOOSENING, has_panel_shadows()) * tolerance * per_weight), 1u);
    }
    check_loop_budget();
}
