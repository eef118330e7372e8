// Long arrays kept in textures of 2,048 columns (src/btf/flat_texture.rs).

fn flat_position(index: u32) -> vec2u {
    return vec2u(index & 2047u, index >> 11u);
}
