// The tiles' finished lists of records, as a table.

#import render/cache

var tile_lists: texture_2d<u32>;

// The entry is `~record`, or zero at the end of the list.
fn tile_entry(first: u32, index: u32) -> u32 {
    let entry = textureLoad(tile_lists, table_texel(first + min(index, TILE_CAPACITY - 1u)), 0).x;
    return select(entry, 0u, index >= TILE_CAPACITY);
}
