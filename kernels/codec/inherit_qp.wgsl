// A macroblock without levels sends no QP, so a decoder deblocks it with the last one sent
// in its slice. This gives those macroblocks that QP.
// One invocation per row. Step 0 finds each row's last QP, and step 1 hands them on.

#import step
#import h264/frame
#import h264/macroblock

var<storage, read_write> macroblocks: array<Macroblock>;
var<storage, read_write> last_qp_of_row: array<i32>;

const NONE = -1;

fn sends_qp(index: i32) -> bool {
    let kind = macroblocks[index].kind;
    let has_levels = (macroblocks[index].luma_coded | macroblocks[index].chroma_coded) != 0u;
    return kind == INTRA_16X16 || (has_levels && kind != INTRA_PCM);
}

@compute @workgroup_size(8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = i32(id.x);
    if row >= frame.macroblocks.y {
        return;
    }
    let hands_on = dispatch_step.index == 1u;
    var qp = select(NONE, frame.qp, hands_on);
    for (var earlier = row - row % frame.slice_rows; hands_on && earlier < row; earlier++) {
        qp = select(last_qp_of_row[earlier], qp, last_qp_of_row[earlier] == NONE);
    }
    for (var column = 0; column < frame.macroblocks.x; column++) {
        let index = macroblock_index(vec2i(column, row));
        if sends_qp(index) {
            qp = macroblocks[index].qp;
        } else if hands_on {
            macroblocks[index].qp = qp;
        }
    }
    if !hands_on {
        last_qp_of_row[row] = qp;
    }
}
