// What the stages of the motion search share. The search is the control for the renderer's
// vectors: it makes the same proposals from pixels alone.

#import h264/block
#import h264/frame

// In steps of four pixels, each way.
const COARSE_RANGE = 16;

fn absolute_sum(m: Block) -> f32 {
    return sum_block(Block(abs(m[0]), abs(m[1]), abs(m[2]), abs(m[3])));
}

// The better of two matches has the larger word, and zero is the worst.
fn pack_match(cost: f32, steps: vec2i) -> u32 {
    return ~bitcast<u32>((i32(cost) << 16u) | ((steps.y & 255) << 8u) | (steps.x & 255));
}

fn unpack_match(word: u32) -> vec2i {
    return bitcast<vec2i>(vec2u(~word << 24u, ~word << 16u)) >> vec2u(24u);
}
