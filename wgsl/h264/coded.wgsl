// What coding a block leaves behind: levels for the host, and samples for later prediction.

#import h264/frame
#import h264/planes
#import h264/quantise

// Sixteen 16-bit levels in raster order. An 8x8 block fills four tiles with its quadrants.
struct Tile {
    upper: vec4u,
    lower: vec4u,
}

// Sixteen of luma in raster order, four of Cb and four of Cr. Only the coded ones are written.
const TILES_PER_MACROBLOCK = 24;
const FIRST_CHROMA_TILE = 16;

var<storage, read_write> levels: array<Tile>;
// The decoded picture before deblocking, laid out like block planes.
var<storage, read_write> unfiltered: array<Packed>;

struct Coded {
    tile: Tile,
    samples: Packed,
    // FORBIDDEN if a decoder might overflow, and otherwise zero.
    penalty: f32,
}

fn unfiltered_index(texel: vec2i) -> i32 {
    return block_index(texel, frame.macroblocks);
}

fn pack_level_rows(a: vec4f, b: vec4f) -> vec4u {
    return bitcast<vec4u>((vec4i(vec4f(a.xz, b.xz)) & vec4i(0xffff)) | (vec4i(vec4f(a.yw, b.yw)) << vec4u(16u)));
}

fn pack_levels(block: Block) -> Tile {
    return Tile(pack_level_rows(block[0], block[1]), pack_level_rows(block[2], block[3]));
}

fn has_levels(tile: Tile) -> bool {
    return any((tile.upper | tile.lower) != vec4u(0u));
}

fn overflow_penalty(residual: Block) -> f32 {
    return select(0.0, FORBIDDEN, largest_magnitude(residual) > MAX_RESIDUAL);
}

fn coded_block(block_levels: Block, prediction: Block, residual: Block) -> Coded {
    return Coded(pack_levels(block_levels), pack_block(prediction + residual), overflow_penalty(residual));
}
