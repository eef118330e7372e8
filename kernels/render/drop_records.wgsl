// Takes the size from the records that a change has left without their surface, or with a
// reflectance that is too low. No view uses them again.
// One invocation per record. Step 1 also drops all that lie on moving triangles.

#import step
#import render/cache_ring

override FIRST_MOVING_TRIANGLE: u32;

var<storage> dropped_materials: array<u32>;
var record_places: texture_2d<u32>;
// For the host to copy over `record_places`.
var tracked_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let place = textureLoad(record_places, id.xy, 0);
    let triangle = unpack_surface_point(place.xy).triangle;
    let is_renumbered = dispatch_step.index == 1u && triangle >= FIRST_MOVING_TRIANGLE;
    let is_dropped = is_renumbered || dropped_materials[triangle_material(select(triangle, 0u, is_renumbered))] != 0u;
    textureStore(tracked_out, id.xy, select(place, vec4u(0u), is_dropped));
}
