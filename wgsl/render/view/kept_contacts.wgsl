// A still's frames differ by less than a pixel, so a lightcut in a contact shadow serves all of them.
//
// Each fragment's texel holds a packed `Irradiance`, the normal, and the low bits of where it was found.

#import render/view/fragments

override KEEPS_CONTACTS = false;

// In pixels: how far from a fragment a kept lightcut may lie.
const CONTACT_SLIP = 1.5;

// In quarters of the power of two below a pixel's size.
fn contact_step(surface: Surface) -> f32 {
    return 0.25 * exp2(floor(log2(max(pixel_size_around(surface.position), 1e-8))));
}

fn contact_cell(surface: Surface) -> vec3i {
    return vec3i(floor(surface.position / contact_step(surface)));
}

fn pack_kept_contact(light: vec2u, surface: Surface) -> vec4u {
    let cell = bitcast<vec3u>(contact_cell(surface)) & vec3u(1023u);
    return vec4u(light, pack_direction(surface.normal), dot(cell, vec3u(1u, 1u << 10u, 1u << 20u)));
}

fn stands_for(kept: vec4u, surface: Surface) -> bool {
    let cell = bitcast<vec3i>(vec3u(kept.w) >> vec3u(0u, 10u, 20u));
    let steps = ((cell - contact_cell(surface)) << vec3u(22u)) >> vec3u(22u);
    let is_near = length(vec3f(steps)) * contact_step(surface) < CONTACT_SLIP * pixel_size_around(surface.position);
    return (kept.z != 0u) & is_near & (dot(unpack_direction(kept.z), surface.normal) > 0.98);
}
