// The macroblocks that try intra coding, queued by the round in which their neighbours are ready.

#import h264/frame

// A round can hold one macroblock of every row.
fn queue_index(round: u32, place: u32) -> u32 {
    return round * u32(frame.macroblocks.y) + place;
}
