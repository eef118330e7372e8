// The entries of our own hierarchy; `src/render/geometry/entries.rs` writes the same.
//
// A node, a triangle and an instance each take four texels of one table. A node's children, up to
// eight, follow each other in the order of one axis. The first texel's last word is a link: from its
// lowest bit, the kind, the axis of the parent, a node's own axis, and the first child or a mesh's root.
//
//   node      per axis: the origin of a grid, over three bits and the exponent of its step, the first
//             three bits counting the children after the first; then per axis: the low
//             sides of eight boxes on that grid, and their high sides ("Efficient Incoherent Ray
//             Traversal on GPUs Through Compressed Wide BVHs")
//   triangle  its instance if it has only one, its number, that instance's flags; then its corners, each
//             with a part of its unit normal
//   instance  its number, nothing, its flags; then the rows of its inverse transform

pub const ENTRY_NODE: u32 = 0;
pub const ENTRY_TRIANGLE: u32 = 1;
pub const ENTRY_INSTANCE: u32 = 2;
const LINK_SHIFT = 6u;
// Origins have 24 bits, from minus this to this.
pub const GRID_REACH: f32 = 2.0;
pub const ORIGIN_STEP: f32 = GRID_REACH / 8388608.0;
pub const LEAST_EXPONENT: u32 = 96;

fn grid_origin(header: vec4u) -> vec3f {
    return vec3f(vec3i(header.xyz >> vec3u(8u))) * ORIGIN_STEP - GRID_REACH;
}

fn grid_step(header: vec4u) -> vec3f {
    return bitcast<vec3f>(((header.xyz & vec3u(31u)) + LEAST_EXPONENT) << vec3u(23u));
}
