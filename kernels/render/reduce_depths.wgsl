// The fine level of the camera's depth pyramid.
// One invocation per texel.

#import render/camera
#import render/reduce_depths
#import render/samples

fn source_size() -> vec2u {
    return camera.size;
}

fn source_depth(texel: vec2u) -> f32 {
    let depths = sample_depths_at(texel);
    return min(min(depths.x, depths.y), min(depths.z, depths.w));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    reduce(id.xy);
}
