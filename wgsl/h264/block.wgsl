// 4x4 and 8x8 blocks in registers.
//
// Samples and the decoder's arithmetic are held in f32, which has matrices and is the fastest type
// on most GPUs. That is exact: every value is an integer below 2^24, scaled by a power of two.

// `block[y][x]`.
alias Block = mat4x4f;
// Top left, top right, bottom left, bottom right.
alias Block8 = array<Block, 4>;
// A word per row, with the leftmost sample in the lowest byte.
alias Packed = vec4u;
alias Packed8 = array<vec4u, 4>;

const BYTE_SHIFTS = vec4u(0u, 8u, 16u, 24u);
const COUNTING = vec4f(0.0, 1.0, 2.0, 3.0);

fn unpack_row(word: u32) -> vec4f {
    return vec4f(vec4i((vec4u(word) >> BYTE_SHIFTS) & vec4u(255u)));
}

// Clips to 0..255 and drops fractions.
fn pack_row(samples: vec4f) -> u32 {
    let bytes = vec4u(clamp(vec4i(samples), vec4i(0), vec4i(255))) << BYTE_SHIFTS;
    return bytes.x | bytes.y | bytes.z | bytes.w;
}

fn unpack_block(rows: Packed) -> Block {
    return Block(unpack_row(rows.x), unpack_row(rows.y), unpack_row(rows.z), unpack_row(rows.w));
}

fn pack_block(block: Block) -> Packed {
    return Packed(pack_row(block[0]), pack_row(block[1]), pack_row(block[2]), pack_row(block[3]));
}

fn difference(a: Packed, b: Packed) -> Block {
    return unpack_block(a) - unpack_block(b);
}

fn difference8(a: Packed8, b: Packed8) -> Block8 {
    return Block8(difference(a[0], b[0]), difference(a[1], b[1]), difference(a[2], b[2]), difference(a[3], b[3]));
}

fn same_rows(row: vec4f) -> Block {
    return Block(row, row, row, row);
}

// Element by element.
fn multiply(a: Block, b: Block) -> Block {
    return Block(a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]);
}

// Rounds to the nearest integer, and halves up.
fn round_block(block: Block) -> Block {
    return Block(floor(block[0] + 0.5), floor(block[1] + 0.5), floor(block[2] + 0.5), floor(block[3] + 0.5));
}

fn sum4(values: vec4f) -> f32 {
    return (values.x + values.y) + (values.z + values.w);
}

fn sum_block(block: Block) -> f32 {
    return sum4((block[0] + block[1]) + (block[2] + block[3]));
}

fn energy(block: Block) -> f32 {
    return sum_block(multiply(block, block));
}

fn energy8(block: Block8) -> f32 {
    return energy(block[0]) + energy(block[1]) + energy(block[2]) + energy(block[3]);
}

fn largest_magnitude(block: Block) -> f32 {
    let row = max(max(abs(block[0]), abs(block[1])), max(abs(block[2]), abs(block[3])));
    return max(max(row.x, row.y), max(row.z, row.w));
}

// `values[index]` and `block[index]` without the scratch memory that a run-time index can cost.
fn pick(values: vec4f, index: i32) -> f32 {
    let pair = select(values.xy, values.zw, index >= 2);
    return select(pair.x, pair.y, (index & 1) == 1);
}

fn pick_word(words: vec4u, index: i32) -> u32 {
    let pair = select(words.xy, words.zw, index >= 2);
    return select(pair.x, pair.y, (index & 1) == 1);
}

fn pick_row(block: Block, index: i32) -> vec4f {
    let is_odd = (index & 1) == 1;
    return select(select(block[0], block[1], is_odd), select(block[2], block[3], is_odd), index >= 2);
}

// The 8x8 block whose top left 4x4 block is `texel`.
fn load_packed8(planes: texture_2d<u32>, texel: vec2i) -> Packed8 {
    return Packed8(
        textureLoad(planes, texel, 0),
        textureLoad(planes, texel + vec2i(1, 0), 0),
        textureLoad(planes, texel + vec2i(0, 1), 0),
        textureLoad(planes, texel + vec2i(1, 1), 0),
    );
}
