// Deblocking in four parallel passes, with exactly the result of the standard's serial order.
//
// The standard filters one macroblock after another: its vertical edges, then its horizontal
// ones. But the chain of dependence breaks inside each macroblock. What the middle edge writes
// next to the last edge does not depend on any edge before it, so the last block of a strip (a row
// or column of blocks) can be had from the last three blocks alone. That leaves four passes:
//
// 1. `deblock_ends`: the last column of blocks, after its macroblock's vertical edges.
// 2. `deblock_last_column`: that column's horizontal edges, which the next macroblock must see.
// 3. `deblock_rows`: all vertical edges.
// 4. `deblock_columns`: the horizontal edges of the other columns.
//
// A kernel that imports this defines `load_block(texel)`, which gives its input.

#import h264/deblock_filter
#import h264/frame
#import h264/planes

const VERTICAL = 0;
const HORIZONTAL = 1;

// From `codec/edge_strengths`: 2x2 texels per macroblock, direction across and luma or chroma down.
var edges: texture_2d<u32>;

// One row of blocks with its vertical edges, or one column with its horizontal edges.
struct EdgeStrip {
    // The texel of the first block, and the step to the next.
    start: vec2i,
    along: vec2i,
    blocks: i32,
    // For each line of samples, four bits of strength per luma edge.
    strengths: vec4u,
    outer_limits: u32,
    inner_limits: u32,
}

// `plane` is 0 for luma, 1 for Cb and 2 for Cr.
fn blocks_across(plane: i32) -> i32 {
    return select(2, 4, plane == 0);
}

fn strip_of(macroblock: vec2i, plane: i32, direction: i32, index: i32) -> EdgeStrip {
    let is_luma = plane == 0;
    let inside = clamp(macroblock, vec2i(0), frame.macroblocks - 1);
    let record = textureLoad(edges, inside * 2 + vec2i(direction, i32(!is_luma)), 0);
    // A chroma block spans two strips of luma.
    let luma_strips = select(2 * index + vec4i(0, 0, 1, 1), vec4i(index), is_luma);
    let strengths = select(
        vec4u(record.x), vec4u(record.y), luma_strips >= vec4i(2),
    ) >> vec4u((luma_strips & vec4i(1)) * 16);
    let along = select(vec2i(0, 1), vec2i(1, 0), direction == VERTICAL);
    let origin = select(chroma_texel(inside * 2, plane - 1, frame.macroblocks), inside * 4, is_luma);
    return EdgeStrip(origin + along.yx * index, along, blocks_across(plane), strengths, record.z, record.w);
}

// Numbers the rows of blocks of a macroblock: four of luma, two of Cb and two of Cr.
fn row_of(macroblock: vec2i, number: i32) -> EdgeStrip {
    let plane = max(number / 2 - 1, 0);
    return strip_of(macroblock, plane, VERTICAL, number & (blocks_across(plane) - 1));
}

fn texel_of(strip: EdgeStrip, block: i32) -> vec2i {
    return strip.start + strip.along * block;
}

// Filters the edge before block number `edge`, with blocks turned as `filter_edge` wants them.
fn filter_strip_edge(strip: EdgeStrip, edge: i32, p: Block, q: Block) -> EdgeBlocks {
    let is_luma = strip.blocks == 4;
    let strengths = (strip.strengths >> vec4u(u32(edge) * select(8u, 4u, is_luma))) & vec4u(15u);
    return filter_edge(p, q, strengths, select(strip.inner_limits, strip.outer_limits, edge == 0), is_luma);
}

// The strip's last block after the strip's own edges.
fn filtered_end(strip: EdgeStrip) -> Block {
    let first = max(strip.blocks - 3, 0);
    var block = load_block(texel_of(strip, first));
    for (var edge = first + 1; edge < strip.blocks; edge++) {
        block = filter_strip_edge(strip, edge, block, load_block(texel_of(strip, edge))).q;
    }
    return block;
}
