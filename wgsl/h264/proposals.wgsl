// Motion proposals: one `rgba32uint` texel per 8x8 block, from the renderer or from a search.

#import h264/frame
#import h264/macroblock

struct Proposal {
    // To the previous frame, in sixteenths of a pixel: finer than a vector, so that it can be scaled.
    vector: vec2i,
    // For the whole macroblock. All four of its blocks hold the same.
    whole: vec2i,
    // The share of the block that the previous frame does not show.
    disoccluded: f32,
    // The share of it that the renderer kept from an earlier frame, and did not shade again.
    kept: f32,
    // A texel of `MotionField::reflected`.
    reflected: u32,
}

fn pack_proposal(proposal: Proposal) -> vec4u {
    return vec4u(
        pack_vector(proposal.vector),
        pack_vector(proposal.whole),
        pack2x16float(vec2f(proposal.disoccluded, proposal.kept)),
        proposal.reflected,
    );
}

fn unpack_proposal(texel: vec4u) -> Proposal {
    let shares = unpack2x16float(texel.z);
    return Proposal(unpack_vector(texel.x), unpack_vector(texel.y), shares.x, shares.y, texel.w);
}

fn proposed(sixteenths: vec2i, reference: i32) -> Inter {
    return Inter((sixteenths * (reference + 1) + 2) >> vec2u(2u), reference);
}

// Whether the renderer kept so much of a macroblock that its true motion leaves little to code.
// Such a macroblock tries no other vectors and no intra coding.
fn skips_search(kept: f32, disoccluded: vec4f) -> bool {
    const MIN_KEPT_SHARE = 0.97; // Empirical: bench coupling savings.
    const MAX_DISOCCLUDED_SHARE = 0.1; // Empirical: bench coupling savings.
    // A frame that is finer than its reference has more to code than the renderer knows.
    return all(vec3(kept > MIN_KEPT_SHARE, all(disoccluded < vec4f(MAX_DISOCCLUDED_SHARE)), frame.refining == 0.0));
}
