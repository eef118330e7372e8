// The 4x4 and 8x8 transforms. The forward ones are orthonormal, so that squared error can be
// measured on coefficients. The inverse ones are the decoder's, to the bit (H.264 8.5.12, 8.5.13).

#import h264/block

// The lengths of the inverse transforms' basis vectors. Those of the 8x8 repeat after four.
const NORMS_4 = sqrt(vec4f(4.0, 2.5, 4.0, 2.5));
const NORMS_8 = sqrt(vec4f(8.0, 9.03125, 5.0, 9.03125));

fn outer(row: vec4f) -> Block {
    return Block(row * row.x, row * row.y, row * row.z, row * row.w);
}

fn shift_down_1(value: vec4f) -> vec4f {
    return floor(value * 0.5);
}

fn shift_down_2(value: vec4f) -> vec4f {
    return floor(value * 0.25);
}

// The one-dimensional transforms work down the columns.
fn project4(m: Block) -> Block {
    let sums = mat2x4f(m[0] + m[3], m[1] + m[2]);
    let differences = mat2x4f(m[0] - m[3], m[1] - m[2]);
    return Block(
        sums[0] + sums[1],
        differences[0] + 0.5 * differences[1],
        sums[0] - sums[1],
        0.5 * differences[0] - differences[1],
    );
}

fn synthesise4(d: Block) -> Block {
    let e = Block(d[0] + d[2], d[0] - d[2], shift_down_1(d[1]) - d[3], d[1] + shift_down_1(d[3]));
    return Block(e[0] + e[3], e[1] + e[2], e[1] - e[2], e[0] - e[3]);
}

fn hadamard_columns(m: Block) -> Block {
    let e = Block(m[0] + m[3], m[1] + m[2], m[0] - m[3], m[1] - m[2]);
    return Block(e[0] + e[1], e[2] + e[3], e[0] - e[1], e[2] - e[3]);
}

// Its own inverse, but for a gain of 4 each way.
fn hadamard4(block: Block) -> Block {
    return hadamard_columns(transpose(hadamard_columns(transpose(block))));
}

// Of a 2x2 block in raster order. Its own inverse, but for a gain of 2 each way.
fn hadamard2(v: vec4f) -> vec4f {
    let rows = vec4f(v.x + v.y, v.x - v.y, v.z + v.w, v.z - v.w);
    return vec4f(rows.xy + rows.zw, rows.xy - rows.zw);
}

fn forward4(residual: Block) -> Block {
    return multiply(project4(transpose(project4(transpose(residual)))), outer(1.0 / NORMS_4));
}

fn inverse4(scaled: Block) -> Block {
    return round_block(synthesise4(transpose(synthesise4(transpose(scaled)))) * (1.0 / 64.0));
}

// Four columns of eight values.
struct Block4x8 {
    upper: Block,
    lower: Block,
}

fn flip(m: Block) -> Block {
    return Block(m[3], m[2], m[1], m[0]);
}

fn project8(upper: Block, lower: Block) -> Block4x8 {
    let even = project4(upper + flip(lower));
    let d = upper - flip(lower);
    let a = Block(
        d[1] + d[2] + 1.5 * d[0],
        d[0] - d[3] - 1.5 * d[2],
        d[0] + d[3] - 1.5 * d[1],
        d[1] - d[2] + 1.5 * d[3],
    );
    return Block4x8(
        Block(even[0], a[0] + 0.25 * a[3], even[1], a[1] + 0.25 * a[2]),
        Block(even[2], a[2] - 0.25 * a[1], even[3], 0.25 * a[0] - a[3]),
    );
}

fn synthesise8(upper: Block, lower: Block) -> Block4x8 {
    let even = synthesise4(Block(upper[0], upper[2], lower[0], lower[2]));
    let d = Block(upper[1], upper[3], lower[1], lower[3]);
    let e = Block(
        d[2] - d[1] - d[3] - shift_down_1(d[3]),
        d[0] + d[3] - d[1] - shift_down_1(d[1]),
        d[3] - d[0] + d[2] + shift_down_1(d[2]),
        d[1] + d[2] + d[0] + shift_down_1(d[0]),
    );
    let odd = Block(
        e[3] - shift_down_2(e[0]),
        shift_down_2(e[1]) - e[2],
        e[1] + shift_down_2(e[2]),
        e[0] + shift_down_2(e[3]),
    );
    return Block4x8(even + odd, flip(even - odd));
}

// Each of these transforms the rows and leaves the block transposed.
fn project_rows8(m: Block8) -> Block8 {
    let top = project8(transpose(m[0]), transpose(m[1]));
    let bottom = project8(transpose(m[2]), transpose(m[3]));
    return Block8(top.upper, bottom.upper, top.lower, bottom.lower);
}

fn synthesise_rows8(m: Block8) -> Block8 {
    let top = synthesise8(transpose(m[0]), transpose(m[1]));
    let bottom = synthesise8(transpose(m[2]), transpose(m[3]));
    return Block8(top.upper, bottom.upper, top.lower, bottom.lower);
}

fn forward8(residual: Block8) -> Block8 {
    let m = project_rows8(project_rows8(residual));
    let unit = outer(1.0 / NORMS_8);
    return Block8(multiply(m[0], unit), multiply(m[1], unit), multiply(m[2], unit), multiply(m[3], unit));
}

fn inverse8(scaled: Block8) -> Block8 {
    let m = synthesise_rows8(synthesise_rows8(scaled));
    let unit = 1.0 / 64.0;
    return Block8(
        round_block(m[0] * unit), round_block(m[1] * unit), round_block(m[2] * unit), round_block(m[3] * unit),
    );
}
