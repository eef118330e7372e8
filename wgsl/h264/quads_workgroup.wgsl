// Passing values within groups of four lanes, through workgroup memory.

// The values of the group of four lanes that this one is in.
fn gather4(lane: u32, value: f32) -> vec4f {
    publish(lane, value);
    return four_published(lane & ~3u);
}

var<workgroup> published_words: array<u32, 32>;

fn gather_words(lane: u32, word: u32) -> vec4u {
    workgroupBarrier();
    published_words[lane] = word;
    workgroupBarrier();
    let first = lane & ~3u;
    return vec4u(
        published_words[first], published_words[first + 1u], published_words[first + 2u], published_words[first + 3u],
    );
}

// Whether the condition holds in any of the lanes that must keep in step.
fn any_lane(lane: u32, condition: bool) -> bool {
    _ = gather_words(lane, u32(condition));
    var found = 0u;
    for (var other = 0u; other < 32u; other++) {
        found |= published_words[other];
    }
    return agree(lane, found != 0u);
}
