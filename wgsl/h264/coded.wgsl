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
pub const FIRST_CHROMA_TILE: i32 = 16;

var<storage, read_write> levels: array<Tile>;
var<storage, read_write> unfiltered: array<Packed>;

struct Coded {
    tile: Tile,
    samples: Packed,
    // FORBIDDEN if a decoder might overflow, and otherwise zero.
    penalty: f32,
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

struct Coded8 {
    blocks: array<Coded, 4>,
    // Zero if there are no levels.
    gain: f32,
}

// With the 8x8 transform. Each stage's result is packed before the next, to keep few values alive.
fn code8(residual: Block8, prediction: Packed8, q: Quantiser) -> Coded8 {
    let quantised = quantise8(forward8(residual), q);
    let tiles = array(
        pack_levels(quantised.levels[0]),
        pack_levels(quantised.levels[1]),
        pack_levels(quantised.levels[2]),
        pack_levels(quantised.levels[3]),
    );
    let decoded = decode8(quantised.levels, q);
    // At the finest quantisers levels can round to no change, and would be sent again in every frame.
    let gain = quantised.gain * f32(energy8(decoded) > 0.0);
    return Coded8(array(
        Coded(tiles[0], pack_block(unpack_block(prediction[0]) + decoded[0]), overflow_penalty(decoded[0])),
        Coded(tiles[1], pack_block(unpack_block(prediction[1]) + decoded[1]), overflow_penalty(decoded[1])),
        Coded(tiles[2], pack_block(unpack_block(prediction[2]) + decoded[2]), overflow_penalty(decoded[2])),
        Coded(tiles[3], pack_block(unpack_block(prediction[3]) + decoded[3]), overflow_penalty(decoded[3])),
    ), gain);
}
