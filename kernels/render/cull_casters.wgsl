// Marks the triangles that a face of a lamp may see past what has been drawn.
// One workgroup per chunk in a face's frustum, and one invocation per triangle.

#import render/depth_pyramid
#import render/shadow_projection
#import render/triangles

@compute @workgroup_size(CHUNK_TRIANGLES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if !has_triangle(slot, lane) {
        return;
    }
    let first = 3u * (listed_chunks[slot].first_triangle + lane);
    let face = listed_chunks[slot].draw / DRAWS_PER_FACE;
    let lamp = lamp_at(culling.lamp);
    let tiles = shadow_tiles(culling.lamp);
    let axes = shadow_axes(lamp, tiles, face);
    let corners = mat3x4f(
        shadow_clip_position(lamp, axes, corner_position(first)),
        shadow_clip_position(lamp, axes, corner_position(first + 1u)),
        shadow_clip_position(lamp, axes, corner_position(first + 2u)),
    );
    if may_show(corners, Viewport(face_corner(tiles, face), vec2f(tiles.side), 1.0)) {
        mark_passed(slot, lane);
    }
}
