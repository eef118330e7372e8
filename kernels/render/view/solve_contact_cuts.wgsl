// Gives a lightcut of its own to each fragment that `render/view/gather_remaining` found in a contact shadow.
// One workgroup per fragment.

#import faults
#import pairs
#import render/view/contact_shadows
#import render/view/kept_contacts
#import render/lights/solve_cut

var irradiance_out: texture_storage_pairs;
var kept_contacts_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(CUT_LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if slot >= listed_count.count {
        return;
    }
    let fragment = fragment_from(listed_entry(slot));
    let surface = surface_of(fragment);
    let tolerance = pack_bfloats(vec2f(contact_tolerance(listed_entry(slot)), 0.0));
    let result = solve_cut(
        lane,
        CutPoint(
            surface.position,
            pack_direction(surface.normal),
            tolerance,
            0u,
            pack_destination(fragment_texel(fragment)),
            0u,
        ),
        false,
    );
    if lane == 0u {
        textureStore(irradiance_out, fragment_texel(fragment), vec4u(pack_irradiance(result.light), 0u, 0u));
        if KEEPS_CONTACTS {
            textureStore(
                kept_contacts_out, fragment_texel(fragment), pack_kept_contact(pack_irradiance(result.light), surface),
            );
        }
    }
    check_loop_budget();
}
