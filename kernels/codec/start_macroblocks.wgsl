// Gives each macroblock its quantiser and its lambda, and tells the renderer.
// Also counts those whose surface moves.
// One invocation per macroblock.

#import h264/frame
#import h264/proposals

var offsets: texture_2d<i32>;
var proposals: texture_2d<u32>;
var<storage, read_write> moving_macroblocks: atomic<u32>;
var quantiser_map: texture_storage_2d<r32sint, write>;
var<storage, read_write> macroblocks: array<Macroblock>;

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let offset = clamp(textureLoad(offsets, macroblock, 0).x, -51, 51);
    let qp = clamp(frame.qp + offset, 0, 51);
    macroblocks[macroblock_index(macroblock)].qp = qp;
    macroblocks[macroblock_index(macroblock)].lambda = lambda_at(qp);
    atomicAdd(&moving_macroblocks, u32(!stands_still(proposals, macroblock)));
    textureStore(quantiser_map, macroblock, vec4i(qp));
}
