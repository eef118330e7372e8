// As `quads_workgroup.wgsl`, in registers. These are no barriers.

fn gather4(lane: u32, value: f32) -> vec4f {
    return vec4f(quadBroadcast(value, 0u), quadBroadcast(value, 1u), quadBroadcast(value, 2u), quadBroadcast(value, 3u));
}

fn sum_over_8(lane: u32, value: f32) -> f32 {
    let half = sum4(gather4(lane, value));
    return half + subgroupShuffleXor(half, 4u);
}
