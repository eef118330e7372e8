// For the coarse search: this frame's luma and the last's, at a quarter of the size.
// One invocation per macroblock, which becomes one 4x4 block.

#import h264/block
#import h264/fades

var source: texture_2d<u32>;
var decoded: texture_2d<u32>;
var small_source: texture_storage_2d<rgba32uint, write>;
var small_decoded: texture_storage_2d<rgba32uint, write>;

fn mean_of(rows: Packed) -> u32 {
    let pairs = (rows & vec4u(0x00ff00ffu)) + ((rows >> vec4u(8u)) & vec4u(0x00ff00ffu));
    let halves = pairs.x + pairs.y + pairs.z + pairs.w;
    return ((halves & 0xffffu) + (halves >> 16u) + 8u) >> 4u;
}

fn shrink(planes: texture_2d<u32>, macroblock: vec2i) -> Packed {
    var rows = Packed();
    for (var y = 0; y < 4; y++) {
        var row = 0u;
        for (var x = 0; x < 4; x++) {
            row |= mean_of(textureLoad(planes, macroblock * 4 + vec2i(x, y), 0)) << u32(8 * x);
        }
        rows = Packed(rows.yzw, row);
    }
    return rows;
}

fn count(small: Packed, first_sum: u32) {
    let samples = unpack_block(small);
    atomicAdd(&fade_sums[first_sum], u32(sum_block(samples)));
    atomicAdd(&fade_sums[first_sum + 1u], u32(energy(samples - same_rows(vec4f(128.0))) + 8.0) / 16u);
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if in_frame(macroblock) {
        let small = array(shrink(source, macroblock), shrink(decoded, macroblock));
        textureStore(small_source, macroblock, small[0]);
        textureStore(small_decoded, macroblock, small[1]);
        count(small[0], 0u);
        count(small[1], 2u);
    }
}
