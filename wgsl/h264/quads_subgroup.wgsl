// As `quads_workgroup.wgsl`, in registers. This is no barrier.

fn gather4(lane: u32, value: f32) -> vec4f {
    return vec4f(
        quadBroadcast(value, 0u), quadBroadcast(value, 1u), quadBroadcast(value, 2u), quadBroadcast(value, 3u),
    );
}

fn gather_words(lane: u32, word: u32) -> vec4u {
    return vec4u(quadBroadcast(word, 0u), quadBroadcast(word, 1u), quadBroadcast(word, 2u), quadBroadcast(word, 3u));
}

fn any_lane(lane: u32, condition: bool) -> bool {
    return subgroupAny(condition);
}
