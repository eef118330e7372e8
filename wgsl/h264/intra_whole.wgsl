// Intra prediction of a whole macroblock: 16x16 luma and chroma (H.264 8.3.3, 8.3.4).
// Each lane predicts one 4x4 block, in each of the four modes.

#import h264/coded
#import h264/intra_directional
#import h264/intra_sides
#import h264/planes

// Luma numbers its modes like this. Chroma swaps vertical and DC.
const MODE_PLANE = 3u;

struct WholePredictions {
    above: vec4f,
    left: vec4f,
    dc: f32,
    plane: Block,
}

// `corner` is the block's first sample, counted from the plane's centre.
fn plane_block(centre: f32, gradient: vec2f, corner: vec2i) -> Block {
    let row = centre + dot(gradient, vec2f(corner)) + gradient.x * COUNTING;
    let sums = Block(row, row + gradient.y, row + 2.0 * gradient.y, row + 3.0 * gradient.y);
    return unpack_block(pack_block(round_block(sums * (1.0 / 32.0))));
}

fn luma_gradient(corner: f32, side: Block) -> f32 {
    let sum = dot(side[2] - vec4f(side[1].zyx, side[0].w), COUNTING + 1.0)
        + dot(side[3] - vec4f(side[0].zyx, corner), COUNTING + 5.0);
    return floor((5.0 * sum + 32.0) / 64.0);
}

fn luma_predictions(block: vec2i, sides: Availability) -> WholePredictions {
    var above = Block();
    var left = Block();
    for (var index = 0; index < 4; index++) {
        above = Block(above[1], above[2], above[3], bottom_row(canvas_block(vec2i(index, -1))));
        left = Block(left[1], left[2], left[3], right_column(canvas_block(vec2i(-1, index))));
    }
    let corner = bottom_row(canvas_block(vec2i(-1))).w;
    let gradient = vec2f(luma_gradient(corner, above), luma_gradient(corner, left));
    return WholePredictions(
        pick_row(above, block.x),
        pick_row(left, block.y),
        mean_of_sides(vec2f(sum_block(above), sum_block(left)), vec2(sides.above, sides.left), 16.0),
        plane_block(16.0 * (above[3].w + left[3].w), gradient, block * 4 - 7),
    );
}

fn chroma_gradient(corner: f32, side: mat2x4f) -> f32 {
    return floor((34.0 * dot(side[1] - vec4f(side[0].zyx, corner), COUNTING + 1.0) + 32.0) / 64.0);
}

fn unfiltered_block(texel: vec2i) -> Packed {
    return unfiltered[unfiltered_index(texel)];
}

// `origin` is the texel of the plane's first block in this macroblock.
fn chroma_predictions(origin: vec2i, block: vec2i, sides: Availability) -> WholePredictions {
    let above = mat2x4f(
        bottom_row(unfiltered_block(origin + vec2i(0, -1))), bottom_row(unfiltered_block(origin + vec2i(1, -1))),
    );
    let left = mat2x4f(
        right_column(unfiltered_block(origin + vec2i(-1, 0))), right_column(unfiltered_block(origin + vec2i(-1, 1))),
    );
    let corner = bottom_row(unfiltered_block(origin - 1)).w;
    let own_above = select(above[0], above[1], block.x == 1);
    let own_left = select(left[0], left[1], block.y == 1);
    // A block that touches only one side takes its mean from that side alone, if it can.
    let used = vec2(sides.above, sides.left) & !((block.yx > block) & vec2(sides.left, sides.above));
    let gradient = vec2f(chroma_gradient(corner, above), chroma_gradient(corner, left));
    return WholePredictions(
        own_above,
        own_left,
        mean_of_sides(vec2f(sum4(own_above), sum4(own_left)), used, 4.0),
        plane_block(16.0 * (above[1].w + left[1].w), gradient, block * 4 - 3),
    );
}

fn predict_whole(predictions: WholePredictions, mode: u32) -> Block {
    switch mode {
        case MODE_VERTICAL: { return same_rows(predictions.above); }
        case MODE_HORIZONTAL: { return transpose(same_rows(predictions.left)); }
        case MODE_DC: { return same_rows(vec4f(predictions.dc)); }
        default: { return predictions.plane; }
    }
}
