// Traces the shadow rays of the lightcuts.
// One workgroup per point, so that lanes share an origin and aim at neighbouring clusters.

#import faults
#import render/rays
#import render/cut_points
#import render/light_tree

override HAS_SHADOWS = true;

var cut_rays: texture_2d<u32>;
// One row per point. Ray `r` is bit `r / RAY_LANES` of word `r % RAY_LANES`.
var blocked_out: texture_storage_2d<r32uint, write>;

@compute @workgroup_size(RAY_LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = batch_slot(group.x);
    let origin = cut_points[slot].position;
    let rays = cut_points[slot].rays;
    var blocked = 0u;
    var bit = 1u;
    for (var ray = lane; ray < rays; ray += RAY_LANES) {
        let node = textureLoad(cut_rays, vec2u(ray, group.x), 0).x;
        let offset = bitcast<vec3f>(node_texel(node, NODE_REPRESENTATIVE).xyz) - receiver_for(node, origin);
        // Without shadows, only bounced light is still stopped by walls.
        if (HAS_SHADOWS || node < light_trees.emitters) && any_hit(Ray(origin, offset, select(0.9999, 4.0, node >= light_trees.sky))) {
            blocked |= bit;
        }
        bit <<= 1u;
    }
    textureStore(blocked_out, vec2u(lane, group.x), vec4u(blocked));
    check_loop_budget();
}
