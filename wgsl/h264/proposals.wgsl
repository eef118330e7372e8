// Motion proposals: one `rgba32uint` texel per 8x8 block, from the renderer or from a search.

#import h264/macroblock

struct Proposal {
    vector: vec2i,
    // For the whole macroblock. All four of its blocks hold the same.
    whole: vec2i,
    // The share of the block that the previous frame does not show.
    uncovered: f32,
}

fn pack_proposal(proposal: Proposal) -> vec4u {
    return vec4u(pack_vector(proposal.vector), pack_vector(proposal.whole), bitcast<u32>(proposal.uncovered), 0u);
}

fn unpack_proposal(texel: vec4u) -> Proposal {
    return Proposal(unpack_vector(texel.x), unpack_vector(texel.y), bitcast<f32>(texel.z));
}
