// Arrays that are stored as textures, in rows of `TABLE_WIDTH`; see `src/gpu/table.rs`.

pub const TABLE_WIDTH: u32 = 8192;

fn table_texel(index: u32) -> vec2u {
    return vec2u(index & (TABLE_WIDTH - 1u), index >> 13u);
}
