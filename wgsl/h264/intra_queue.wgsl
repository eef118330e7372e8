// The macroblocks that try intra coding, queued by round. Each must come after those of its
// neighbours that try it too.
//
// Where intra coding is a choice, the diagonals are dealt out to a few rounds, and a macroblock
// whose neighbour would come too late does without. Where it is forced, each diagonal has a round.

#import h264/frame

// Marks an entry that cannot wait for its neighbours, and so may only become raw samples.
const ONLY_RAW = 0x80000000u;

fn round_of(macroblock: vec2i) -> i32 {
    // The deal moves on, so that no macroblock has to do without twice in a row.
    let dealt = (diagonal_of(macroblock) + 3 * i32(frame.number & 0xffffu)) % max(frame.intra_rounds, 1);
    return select(dealt, frame.intra_rounds + diagonal_of(macroblock) - frame.intra_columns.x, must_be_intra(macroblock));
}

// A diagonal has at most one macroblock in every row.
fn queue_index(round: i32, place: u32) -> u32 {
    let diagonals_per_round = (frame.macroblocks.x + frame.intra_rounds - 1) / max(frame.intra_rounds, 1);
    let earlier = min(round, frame.intra_rounds) * diagonals_per_round + max(round - frame.intra_rounds, 0);
    return u32(earlier * frame.macroblocks.y) + place;
}
