// All that is decided about a macroblock. `codec/pack` takes from it what the host needs.

const INTER_16X16 = 0u;
const INTER_16X8 = 1u;
const INTER_8X16 = 2u;
// Four 8x8 partitions are 3.
const INTRA_4X4 = 4u;
const INTRA_8X8 = 5u;
const INTRA_16X16 = 6u;
const INTRA_PCM = 7u;

struct Macroblock {
    // One `pack_inter` per 8x8 quadrant.
    vectors: vec4u,
    // Four bits of intra mode per 4x4 block, in raster order.
    modes: vec2u,
    kind: u32,
    qp: i32,
    // One bit per 4x4 block with levels, in raster order. An 8x8 transform sets all four.
    luma_coded: u32,
    // The same for the four blocks of Cb, then those of Cr.
    chroma_coded: u32,
    uses_8x8_transform: u32,
    chroma_mode: u32,
    // Lambda: the cost of a bit, in squared error.
    lambda: f32,
    // About what intra coding would cost its luma; whether its neighbours' vectors count on that
    // winning; and whether it is to be tried.
    intra_estimate: f32,
    expects_intra: u32,
    may_be_intra: u32,
    // The rate-distortion costs of inter coding, which intra coding has to beat.
    luma_cost: f32,
    chroma_cost: f32,
    // Zero if the macroblock is skipped unless it gets levels.
    motion_bits: f32,
    // Of some of its source's samples, which tells whether the next frame repeats them.
    fingerprint: u32,
}

fn is_intra(kind: u32) -> bool {
    return kind >= INTRA_4X4;
}

// Whether inter coding comes near the 3,072 bits of raw samples, which also keep a macroblock within the standard's
// limit.
fn is_dear(own: Macroblock) -> bool {
    return own.luma_cost + own.chroma_cost > own.lambda * 2500.0;
}

// The place of a quadrant in its macroblock, or of a 4x4 block in its 8x8 block.
fn quadrant_offset(quadrant: u32) -> vec2i {
    return vec2i(vec2u(quadrant & 1u, quadrant >> 1u));
}

// Sixteen bits each way.
fn pack_vector(vector: vec2i) -> u32 {
    return bitcast<u32>((vector.x & 0xffff) | (vector.y << 16u));
}

fn unpack_vector(word: u32) -> vec2i {
    return bitcast<vec2i>(vec2u(word << 16u, word)) >> vec2u(16u);
}

// What an inter block is predicted from: a vector in quarter pixels, and the reference's index.
alias Inter = vec3i;

fn pack_inter(inter: Inter) -> u32 {
    return bitcast<u32>((inter.x & 0xffff) | ((inter.y & 0x3fff) << 16u) | (inter.z << 30u));
}

fn unpack_inter(word: u32) -> Inter {
    return Inter(bitcast<vec2i>(vec2u(word << 16u, word << 2u)) >> vec2u(16u, 18u), i32(word >> 30u));
}

// The same speed, kept up as far back as `reference`.
fn towards_reference(inter: Inter, reference: i32) -> Inter {
    return Inter(vec2i(round(vec2f(inter.xy * (reference + 1)) / f32(inter.z + 1))), reference);
}
