// Deblocking, pass 4 of 4 (see `wgsl/h264/deblock.wgsl`): the horizontal edges of all columns of
// blocks but each macroblock's last.
// One invocation per macroblock and column: three of luma, one of Cb and one of Cr.

#import h264/deblock

var rows: texture_2d<u32>;
var decoded: texture_storage_2d<rgba32uint, write>;

fn load_block(texel: vec2i) -> Block {
    return unpack_block(textureLoad(rows, texel, 0));
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let plane = max(i32(id.z) - 2, 0);
    let index = select(0, i32(id.z), plane == 0);
    let column = strip_of(macroblock, plane, HORIZONTAL, index);
    var block = filtered_end(strip_of(macroblock - vec2i(0, 1), plane, HORIZONTAL, index));
    for (var edge = 0; edge < column.blocks; edge++) {
        let filtered = filter_strip_edge(column, edge, block, load_block(texel_of(column, edge)));
        if edge > 0 || macroblock.y > 0 {
            textureStore(decoded, texel_of(column, edge - 1), pack_block(filtered.p));
        }
        block = filtered.q;
    }
    if macroblock.y + 1 == frame.macroblocks.y {
        textureStore(decoded, texel_of(column, column.blocks - 1), pack_block(block));
    }
}
