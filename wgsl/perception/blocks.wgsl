// 8x8 blocks held in registers, and their orthonormal DCT.

#import math

// sRGB-coded.
var picture: texture_2d<f32>;

// Four quadrants. Each matrix column holds four neighbours of one row of the block.
struct Block {
    top_left: mat4x4f,
    top_right: mat4x4f,
    bottom_left: mat4x4f,
    bottom_right: mat4x4f,
}

// Display-coded luma in 0..255. The picture's edge repeats.
fn luma_at(pixel: vec2u) -> f32 {
    return 255.0 * luminance(textureLoad(picture, min(pixel, textureDimensions(picture) - 1u), 0).rgb);
}

fn luma_run(pixel: vec2u) -> vec4f {
    return vec4f(
        luma_at(pixel), luma_at(pixel + vec2u(1u, 0u)), luma_at(pixel + vec2u(2u, 0u)), luma_at(pixel + vec2u(3u, 0u)),
    );
}

fn luma_quadrant(pixel: vec2u) -> mat4x4f {
    return mat4x4f(
        luma_run(pixel),
        luma_run(pixel + vec2u(0u, 1u)),
        luma_run(pixel + vec2u(0u, 2u)),
        luma_run(pixel + vec2u(0u, 3u)),
    );
}

fn luma_block(block: vec2u) -> Block {
    let corner = 8u * block;
    return Block(
        luma_quadrant(corner),
        luma_quadrant(corner + vec2u(4u, 0u)),
        luma_quadrant(corner + vec2u(0u, 4u)),
        luma_quadrant(corner + 4u),
    );
}

fn block_count() -> vec2u {
    return (textureDimensions(picture) + 7u) >> vec2u(3u);
}

fn transposed(block: Block) -> Block {
    return Block(
        transpose(block.top_left),
        transpose(block.bottom_left),
        transpose(block.top_right),
        transpose(block.bottom_right),
    );
}

fn quadrant_sum(quadrant: mat4x4f) -> f32 {
    return dot(quadrant * vec4f(1.0), vec4f(1.0));
}

// Half of cos(k pi / 16).
const C1 = 0.4903926402;
const C2 = 0.4619397663;
const C3 = 0.4157348062;
const C4 = 0.3535533906;
const C5 = 0.2777851165;
const C6 = 0.1913417162;
const C7 = 0.0975451610;
// The even basis functions are symmetric and the odd ones antisymmetric, so each needs only its
// first four values. These are columns 0, 2, 4, 6 and 1, 3, 5, 7.
const EVEN_BASIS = mat4x4f(C4, C4, C4, C4, C2, C6, -C6, -C2, C4, -C4, -C4, C4, C6, -C2, C2, -C6);
const ODD_BASIS = mat4x4f(C1, C3, C5, C7, C3, -C7, -C1, -C5, C5, -C1, C7, C3, C7, -C5, C3, -C1);

fn reversed(rows: mat4x4f) -> mat4x4f {
    return mat4x4f(rows[3], rows[2], rows[1], rows[0]);
}

// Eight rows of four columns.
struct Strip {
    top: mat4x4f,
    bottom: mat4x4f,
}

fn dct_down(top: mat4x4f, bottom: mat4x4f) -> Strip {
    let even = (top + reversed(bottom)) * EVEN_BASIS;
    let odd = (top - reversed(bottom)) * ODD_BASIS;
    return Strip(mat4x4f(even[0], odd[0], even[1], odd[1]), mat4x4f(even[2], odd[2], even[3], odd[3]));
}

fn inverse_dct_down(top: mat4x4f, bottom: mat4x4f) -> Strip {
    let even = mat4x4f(top[0], top[2], bottom[0], bottom[2]) * transpose(EVEN_BASIS);
    let odd = mat4x4f(top[1], top[3], bottom[1], bottom[3]) * transpose(ODD_BASIS);
    return Strip(even + odd, reversed(even - odd));
}

fn side_by_side(left: Strip, right: Strip) -> Block {
    return Block(left.top, right.top, left.bottom, right.bottom);
}

fn dct_columns(block: Block) -> Block {
    return side_by_side(dct_down(block.top_left, block.bottom_left), dct_down(block.top_right, block.bottom_right));
}

fn inverse_dct_columns(block: Block) -> Block {
    return side_by_side(
        inverse_dct_down(block.top_left, block.bottom_left), inverse_dct_down(block.top_right, block.bottom_right),
    );
}

fn dct(block: Block) -> Block {
    return transposed(dct_columns(transposed(dct_columns(block))));
}

fn inverse_dct(block: Block) -> Block {
    return transposed(inverse_dct_columns(transposed(inverse_dct_columns(block))));
}
