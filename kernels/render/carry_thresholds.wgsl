// Brings the last frame's thresholds along with their surfaces (Render2MPEG section 5.3).
// One invocation per threshold.

#import motion
#import render/history

override THRESHOLD_SHIFT: u32;

var motion_field: texture_2d<u32>;
var previous_thresholds: texture_2d<f32>;
var carried_out: texture_storage_2d<r32float, write>;

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = vec2i(textureDimensions(carried_out));
    if any(vec2i(id.xy) >= size) {
        return;
    }
    let motion = unpack_motion(textureLoad(motion_field, id.xy << vec2u(THRESHOLD_SHIFT), 0).x);
    let stays = reprojection.compensates_motion == 0u;
    let offset = select(vec2i(round(motion.offset / f32(1u << THRESHOLD_SHIFT))), vec2i(0), stays);
    let threshold = textureLoad(previous_thresholds, clamp(vec2i(id.xy) + offset, vec2i(0), size - 1), 0).x;
    let is_known = select(!motion.disoccluded, reprojection.has_history != 0u, stays);
    textureStore(carried_out, id.xy, vec4f(select(0.0, threshold * reprojection.threshold_scale, is_known)));
}
