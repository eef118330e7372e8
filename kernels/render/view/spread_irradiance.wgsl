// Gives each queued fragment the light of the lattice points around it that lie on its own
// surface, and queues those that have none or that may lie in a contact shadow.
// One invocation per fragment.

#import pairs
#import render/view/splats
#import render/view/creases
#import render/view/fragments
#import render/view/lattice
#import render/surface/materials
#import queue_filling

var lattice_light: texture_2d<u32>;
var irradiance_out: texture_storage_pairs;
// The list borrows the texture that shading will fill.
var list_out: texture_storage_pairs;

// In pixels: another surface this near may cast a contact shadow.
const CONTACT = 48.0; // Empirical: bench buildings.
// The ratio of light across two steps of the lattice that the cache cannot follow.
const STEEP = 1.5; // Empirical: bench buildings.

fn offset_to(point: vec2u, texel: vec4u, receiver: Receiver) -> vec3f {
    return view_point(camera, vec2f(vec2i(lattice_pixel(point))) + 0.5, bitcast<f32>(texel.z)) - receiver.position;
}

// Whether a lattice point a little way off lies on something that rises from the receiver's surface,
// or on that surface in much other light. So where this ends, the cache is smooth and no seam shows.
fn may_lie_in_contact_shadow(cell: vec2u, receiver: Receiver, light: f32) -> bool {
    let pixel_size = pixel_size_at(receiver.position.z);
    var is_near = false;
    for (var index = 0u; index < 4u; index++) {
        let corner = vec2i(cell + 4u * vec2u(index & 1u, index >> 1u)) - 2 + vec2i(vec2u(index >> 1u, ~index & 1u));
        let point = vec2u(clamp(corner, vec2i(0), vec2i(textureDimensions(lattice_light)) - 1));
        let texel = textureLoad(lattice_light, point, 0);
        let offset = offset_to(point, texel, receiver) / pixel_size;
        let other = luminance(unpack_color(texel.x));
        let is_unlike = max(other, light) > STEEP * min(other, light);
        is_near |= dot(offset, receiver.normal) > select(0.5, -0.5, is_unlike)
            && dot(offset, offset) < CONTACT * CONTACT;
    }
    return is_near;
}

fn with_corner(sum: Blend, point: vec2u, nearness: f32, receiver: Receiver) -> Blend {
    let texel = textureLoad(lattice_light, point, 0);
    let offset = offset_to(point, texel, receiver);
    let pixel_size = pixel_size_at(receiver.position.z);
    let is_alike = all(vec3(
        dot(unpack4x8snorm(texel.w).xyz, receiver.normal) > 0.93,
        abs(dot(offset, receiver.normal)) < pixel_size,
        dot(offset, offset) < 1600.0 * pixel_size * pixel_size,
    ));
    return blended(sum, unpack_irradiance(texel.xy), select(0.0, nearness + 0.01, is_alike));
}

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let fragment = fragment_from(listed_entry(slot));
    let surface = surface_of(fragment);
    let receiver = receiver_from(surface, fragment.pixel);
    let cell = fragment.pixel / LATTICE_STEP;
    let far = vec2f(vec2i(fragment.pixel % LATTICE_STEP)) / f32(LATTICE_STEP);
    let near = 1.0 - far;
    var sum = with_corner(Blend(), cell, near.x * near.y, receiver);
    sum = with_corner(sum, cell + vec2u(1u, 0u), far.x * near.y, receiver);
    sum = with_corner(sum, cell + vec2u(0u, 1u), near.x * far.y, receiver);
    sum = with_corner(sum, cell + 1u, far.x * far.y, receiver);
    textureStore(irradiance_out, fragment_texel(fragment), vec4u(pack_blend(sum), 0u, 0u));

    let may_be_shadowed = (
        has_panel_shadows() && may_lie_in_contact_shadow(cell, receiver, luminance(sum.color.rgb) / sum.color.w)
    )
        || (has_sky_shadows() && any(way_to_a_rise(surface, fragment.pixel) != vec3f(0.0)));
    // A polished surface is shaded in almost every frame of motion, and its reflection shows the contact.
    let can_wait = cache_settings.finest_row_stride > 1u
        && is_polished(material_at(surface.triangle.instance.material));
    let is_left_over = sum.color.w == 0.0 || (may_be_shadowed && !can_wait);
    if is_left_over && !is_background(fragment) && !is_unlit(surface.triangle.instance.material) {
        textureStore(
            list_out, list_texel(take_slots(1u, QUEUE_GROUP), textureDimensions(list_out)), vec4u(number_of(fragment)),
        );
    }
}
