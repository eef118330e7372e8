// A macroblock without levels sends no QP, so a decoder deblocks it with the last one sent in its slice.

#import h264/frame

// A bit for each macroblock that sends one.
var<storage, read_write> qp_senders: array<atomic<u32>>;

fn note_qp_sender(index: i32, sends: bool) {
    let bit = 1u << u32(index & 31);
    if sends {
        atomicOr(&qp_senders[index >> 5u], bit);
    } else {
        atomicAnd(&qp_senders[index >> 5u], ~bit);
    }
}

// The index of the last sender up to this macroblock, or -1 if its slice has had none. Gives up at once unless it
// `is_wanted`.
fn last_qp_sender(macroblock: vec2i, is_wanted: bool) -> i32 {
    let index = macroblock_index(macroblock);
    let first = (macroblock.y - macroblock.y % frame.slice_rows) * frame.macroblocks.x;
    var word = index >> 5u;
    var senders = atomicLoad(&qp_senders[word]) & (~0u >> u32(31 - (index & 31)));
    while is_wanted && senders == 0u && word * 32 > first {
        word--;
        senders = atomicLoad(&qp_senders[word]);
    }
    let sender = word * 32 + i32(firstLeadingBit(senders));
    return select(-1, sender, senders != 0u && sender >= first);
}
