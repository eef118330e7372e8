// What `codec/search_motion` leaves for `codec/choose_motion`: three texels for each quadrant.

#import h264/macroblock

// Each shape's best vector, and then its cost.
const FOUND_VECTORS = 0;
const FOUND_COSTS = 1;
// The provisional choice of vector, and the macroblock's estimated cost if it is intra-coded.
const FOUND_VERDICT = 2;

fn finding_texel(macroblock: vec2i, quadrant: u32, what: i32) -> vec2i {
    return macroblock * vec2i(4, 3) + vec2i(i32(quadrant), what);
}
