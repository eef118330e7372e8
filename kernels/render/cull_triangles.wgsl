// Marks the triangles that the camera may see past what has been drawn.
// One workgroup per chunk in the frustum, and one invocation per triangle.

#import render/camera
#import render/depth_pyramid
#import render/triangles

@compute @workgroup_size(CHUNK_TRIANGLES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if !has_triangle(slot, lane) {
        return;
    }
    let first = 3u * (listed_chunks[slot].first_triangle + lane);
    let bias = vec4f(1.0, 1.0, decal_bias(first, camera.focal_length), 1.0);
    let corners = mat3x4f(
        clip_position(camera, corner_position(first)) * bias,
        clip_position(camera, corner_position(first + 1u)) * bias,
        clip_position(camera, corner_position(first + 2u)) * bias,
    );
    if may_show(corners, Viewport(vec2f(0.0), vec2f(camera.size), 4.0)) {
        mark_passed(slot, lane);
    }
}
