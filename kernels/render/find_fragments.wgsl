// Finds each pixel's fragments in a multisampled target.
// One invocation per pixel.

#import render/find_fragments

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    find_fragments(id.xy);
}
