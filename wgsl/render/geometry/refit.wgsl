// What the two kernels share that refit the top level; see `src/render/geometry/moving_tree.rs`.

#import table
#import render/geometry/bvh_entries

// A leaf whose box never changes, and whose entry the host has written.
pub const ENTRY_FIXED: u32 = 3;
pub const NO_PARENT: u32 = 0xffffffff;

// Three texels for each entry: its header; the low corner of a box, and its parent; the high corner.
// The box is that of an instance's mesh, or a fixed leaf's own. A node's first word counts its children.
var refit_seeds: texture_2d<u32>;
var bvh_out: texture_storage_2d<rgba32uint, write>;

// Six words for each entry: how far its box reaches from the two far corners of the grid. They are
// positive floats, which order as integers do, so boxes unite by maxima and zeros are an empty one.
var<storage, read_write> reaches: array<atomic<u32>>;

fn seed_texel(entry: u32, texel: u32) -> vec4u {
    return textureLoad(refit_seeds, table_texel(3u * entry + texel), 0);
}

fn store_entry(entry: u32, header: vec4u, x: vec4u, y: vec4u, z: vec4u) {
    textureStore(bvh_out, table_texel(4u * entry), header);
    textureStore(bvh_out, table_texel(4u * entry + 1u), x);
    textureStore(bvh_out, table_texel(4u * entry + 2u), y);
    textureStore(bvh_out, table_texel(4u * entry + 3u), z);
}

// Seeds past the last are zero, which is a node without children.
fn entry_of(id: vec3u) -> u32 {
    return id.y * TABLE_WIDTH + id.x;
}
