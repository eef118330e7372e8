// Block planes: a whole 4:2:0 picture in one `rgba32uint` texture, one texel per 4x4 block.
// A component is a row of the block, and its lowest byte the leftmost sample. Luma comes first;
// below it lie Cb on the left and Cr on the right. The size is padded to whole macroblocks.

// The texel of a chroma block. `plane` is 0 for Cb and 1 for Cr.
fn chroma_texel(block: vec2i, plane: i32, macroblocks: vec2i) -> vec2i {
    return block + vec2i(plane * 2, 4) * macroblocks;
}

fn macroblocks_of_planes(texels: vec2u) -> vec2i {
    return vec2i(texels / vec2u(4u, 6u));
}
