// Marks the triangles that the camera may see past what has been drawn.
// One workgroup per chunk in the frustum, and one invocation per triangle.

#import render/decals
#import render/depth_pyramid

@compute @workgroup_size(CHUNK_TRIANGLES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if !has_triangle(slot, lane) {
        return;
    }
    let first = 3u * (listed_chunks[slot].first_triangle + lane);
    let corners = mat3x4f(corner_in_view(camera, first), corner_in_view(camera, first + 1u), corner_in_view(camera, first + 2u));
    if may_show(corners, Viewport(vec2f(0.0), vec2f(camera.size), 4.0)) {
        mark_passed(slot, lane);
    }
}
