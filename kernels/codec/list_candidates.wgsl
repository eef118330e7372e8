// Starts each macroblock's table of candidates with the proposals, and with no motion, which
// often suits a shadow or highlight better than the motion of the surface under it.
// One invocation per macroblock.

#import h264/candidates
#import h264/proposals

var proposals: texture_2d<u32>;

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    for (var slot = 0; slot < PROPOSED_CANDIDATES; slot++) {
        let proposal = unpack_proposal(textureLoad(proposals, macroblock * 2 + quadrant_offset(u32(slot + 3) & 3u), 0));
        let vector = select(select(proposal.vector, proposal.whole, slot == 0), vec2i(0), slot == 5);
        let word = pack_vector(legal_vector(macroblock, vector));
        candidates[candidate_index(macroblock, slot)].vectors = array(word, word, word, word);
    }
}
