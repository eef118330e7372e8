// Block planes as NV12: rows of luma, then rows of Cb and Cr in pairs.
// One invocation per word, which is four samples of a row.

#import h264/block
#import h264/planes

var planes: texture_2d<u32>;
var<storage, read_write> nv12: array<u32>;

// The picture's rows, without the planes' padding.
override HEIGHT: i32;
override WORDS_PER_ROW: i32;

// The two samples of a plane that a word holds, in its first and third byte.
fn chroma_pair(at: vec2i, plane: i32, macroblocks: vec2i) -> u32 {
    let rows = textureLoad(planes, chroma_texel(at >> vec2u(1u, 2u), plane, macroblocks), 0);
    let two = pick_word(rows, at.y & 3) >> u32((at.x & 1) * 16);
    return (two & 0xffu) | ((two & 0xff00u) << 8u);
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblocks = macroblocks_of_planes(textureDimensions(planes));
    let at = vec2i(id.xy);
    if at.x >= macroblocks.x * 4 || at.y >= HEIGHT / 2 * 3 {
        return;
    }
    var word = 0u;
    if at.y < HEIGHT {
        word = pick_word(textureLoad(planes, vec2i(at.x, at.y >> 2u), 0), at.y & 3);
    } else {
        let chroma = at - vec2i(0, HEIGHT);
        word = chroma_pair(chroma, 0, macroblocks) | (chroma_pair(chroma, 1, macroblocks) << 8u);
    }
    nv12[at.y * WORDS_PER_ROW + at.x] = word;
}
