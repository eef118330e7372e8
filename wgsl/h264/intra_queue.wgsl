// The tiles in which some macroblock tries intra coding, queued by round. A tile is one row high.
//
// Where intra coding is a choice, a round is a pass of `wgsl/h264/tiles.wgsl`. A macroblock cannot predict
// from a neighbour that tries it later, and keeps to the modes that do without. Where it is forced, each wave
// has a round of its own, after those.

#import h264/macroblock
#import h264/tiles

// A kernel that imports this declares `macroblocks`.

fn choice_rounds() -> i32 {
    return select(PASSES, 0, frame.number == 0u);
}

fn round_of(macroblock: vec2i) -> i32 {
    let forced = choice_rounds() + wave_of(macroblock) - frame.intra_columns.x / TILE_DIAGONALS;
    return select(pass_of(macroblock), forced, must_be_intra(macroblock));
}

fn tiles_per_row() -> i32 {
    return (frame.macroblocks.x + 2 * TILE_DIAGONALS - 2) / TILE_DIAGONALS;
}

// A wave has at most one tile in every row.
fn queue_index(round: i32, place: u32) -> u32 {
    let earlier = min(round, choice_rounds()) * ((tiles_per_row() + PASSES - 1) / PASSES)
        + max(round - choice_rounds(), 0);
    return u32(earlier * frame.macroblocks.y) + place;
}

// An entry is a tile's first macroblock in the frame, and a bit for each that follows from there and is to be tried.
fn pack_tile(first: vec2i, members: u32) -> u32 {
    return u32(first.x) | (u32(first.y) << 12u) | (members << 24u);
}

fn tries_intra(macroblock: vec2i) -> bool {
    return must_be_intra(macroblock) || macroblocks[macroblock_index(macroblock)].may_be_intra == 1u;
}

fn comes_too_late(macroblock: vec2i, offset: vec2i) -> bool {
    let other = clamp(macroblock + offset, vec2i(0), frame.macroblocks - 1);
    return is_available(macroblock, offset) && round_of(other) > round_of(macroblock) && tries_intra(other);
}
