// What the host decides for one frame, and what follows from it for each macroblock.

struct FrameSettings {
    macroblocks: vec2i,
    // The columns from x up to y must be intra, and those left of x may only refer to what an
    // intra refresh has cleaned already. Both are zero when nothing is forced.
    intra_columns: vec2i,
    // The level's bound on vectors, in quarter pixels.
    vector_limit: vec2i,
    number: u32,
    qp: i32,
    // Lambda at QP 12, in squared error.
    lambda: f32,
    // The factor on it if much of the picture moves.
    moving_price: f32,
    // From 0 to 1 as the frame is finer than its reference, which then predicts it badly.
    refining: f32,
    has_8x8_transform: u32,
    // Every slice but the last has this many rows of macroblocks.
    slice_rows: i32,
    // How many earlier frames may be predicted from.
    references: i32,
    // These four are `Tuning`'s, in `src/codec/tuning.rs`.
    chroma_qp_offset: i32,
    chroma_weight: f32,
    motion_price: f32,
    intra_gate: f32,
    // Whether the proposals come from a coarse search, and whether macroblocks differ in their QP.
    is_searching: u32,
    is_adaptive: u32,
}

var<uniform> frame: FrameSettings;

// Every decision minimises a cost: squared error plus lambda times bits. This one never wins.
const FORBIDDEN = 1e18;

fn lambda_at(qp: i32) -> f32 {
    return frame.lambda * exp2(f32(qp - 12) / 3.0);
}

fn in_frame(macroblock: vec2i) -> bool {
    return all((macroblock >= vec2i(0)) & (macroblock < frame.macroblocks));
}

// Raster order. A position outside the frame gives the nearest macroblock.
fn macroblock_index(macroblock: vec2i) -> i32 {
    let inside = clamp(macroblock, vec2i(0), frame.macroblocks - 1);
    return inside.y * frame.macroblocks.x + inside.x;
}

fn must_be_intra(macroblock: vec2i) -> bool {
    return (macroblock.x >= frame.intra_columns.x) & (macroblock.x < frame.intra_columns.y);
}

// Whether a decoder may predict from the macroblock at `offset`, to the left or above.
fn is_available(macroblock: vec2i, offset: vec2i) -> bool {
    return in_frame(macroblock + offset) & (macroblock.y % frame.slice_rows + offset.y >= 0);
}

// The last frames lie in a ring, which the previous one has just joined.
pub const MOST_REFERENCES: i32 = 3;

fn reference_slot(reference: i32) -> i32 {
    return (i32(frame.number % u32(MOST_REFERENCES)) + MOST_REFERENCES - reference) % MOST_REFERENCES;
}

// Into the decoded picture before deblocking, a buffer that is laid out like block planes.
fn unfiltered_index(texel: vec2i) -> i32 {
    return max(texel.y * frame.macroblocks.x * 4 + texel.x, 0);
}
