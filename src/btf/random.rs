//! Repeatable random numbers, so that the same input always gives the same output.

/// The `index`th output of the SplitMix64 generator.
pub(super) fn bits(index: u64) -> u64 {
    let mut state = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}

/// The same as a number from 0 up to 1.
pub(super) fn unit(index: u64) -> f32 {
    (bits(index) >> 40) as f32 / (1 << 24) as f32
}
