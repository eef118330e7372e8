// Sums the DC coefficients of the picture's 8x8 blocks, whose mean the eye is taken to adapt to.
// One invocation per block.

#import perception/blocks
#import perception/state

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < block_count()) {
        let block = luma_block(id.xy);
        let sum = quadrant_sum(block.top_left + block.top_right + block.bottom_left + block.bottom_right);
        atomicAdd(&frame_sums.brightness, u32(sum / 8.0 + 0.5));
    }
}
