// What the kernels that update the light trees share. They run one level at a time, from the
// leaves up, on a buffer that is then copied to `light_nodes`; see `src/render/light_tree.rs`.

#import render/levels
#import render/light_tree

// What never changes about a node.
struct NodeSeed {
    // A leaf's own intensity, if it is an emitter or a piece of sky.
    emission: vec3f,
    link: u32,
    // A packed `SurfacePoint`, or for the sky a packed direction towards it.
    place: vec2u,
    radius: f32,
    group: u32,
    // What a leaf takes from one photon at most.
    most_flux: f32,
}

var<storage> node_seeds: array<NodeSeed>;
var<storage, read_write> node_state: array<vec4u>;

fn state_index(node: u32, texel: u32) -> u32 {
    return NODE_TEXELS * node + texel;
}

fn second_child(node: u32) -> u32 {
    return node_seeds[node + 1u].link;
}
