// The order in which macroblocks are decided, when each depends on those to its left and above.
//
// The standard's order would take a dispatch for every diagonal. So a slice is cut into bands of rows,
// and a band into tiles of a few diagonals. One workgroup takes a tile, diagonal by diagonal. Tiles depend
// only on those of earlier waves, and the waves are dealt out to a few passes. What comes in the first pass
// then has to do without some of its neighbours, which come in the last.

#import h264/frame

override TILE_ROWS: i32;
override TILE_DIAGONALS: i32;
override PASSES: i32;

// Each band is one diagonal ahead of its place, which puts the upper right neighbour into an earlier wave.
fn diagonal_of(macroblock: vec2i) -> i32 {
    let row = macroblock.y % frame.slice_rows;
    return macroblock.x + 2 * row - row / TILE_ROWS;
}

fn wave_of(macroblock: vec2i) -> i32 {
    return diagonal_of(macroblock) / TILE_DIAGONALS + macroblock.y % frame.slice_rows / TILE_ROWS;
}

// The deal moves on with every frame, so that no macroblock has to do without for long.
fn pass_of(macroblock: vec2i) -> i32 {
    return (wave_of(macroblock) + i32(frame.number & 0xffffu)) % PASSES;
}

// Neighbours that share a pass share a tile.
fn turn_of(macroblock: vec2i) -> i32 {
    return pass_of(macroblock) * TILE_DIAGONALS + diagonal_of(macroblock) % TILE_DIAGONALS;
}
