// One texel of the motion field: where this pixel's surface was in the previous frame.

struct Motion {
    // Previous position minus present position, in pixels, with y pointing down.
    offset: vec2f,
    // The surface was hidden or off screen, so the previous frame does not show it.
    disoccluded: bool,
}

const MOTION_STEPS_PER_PIXEL = 16.0;

// Two signed 15-bit offsets, and the flag in the top bit.
fn pack_motion(motion: Motion) -> u32 {
    let steps = clamp(round(motion.offset * MOTION_STEPS_PER_PIXEL), vec2f(-16383.0), vec2f(16383.0));
    let bits = bitcast<vec2u>(vec2i(steps)) & vec2u(0x7fffu);
    return bits.x | (bits.y << 15u) | (u32(motion.disoccluded) << 31u);
}

fn unpack_motion(word: u32) -> Motion {
    let steps = bitcast<vec2i>(vec2u(word << 17u, word << 2u)) >> vec2u(17u);
    return Motion(vec2f(steps) / MOTION_STEPS_PER_PIXEL, (word >> 31u) == 1u);
}
