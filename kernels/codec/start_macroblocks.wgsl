// Gives each macroblock its quantiser and its lambda, and tells the renderer. Also counts those whose surface moves,
// and settles the frame's weight.
// One invocation per macroblock.

#import h264/fades
#import h264/proposals

var source: texture_2d<u32>;
var offsets: texture_2d<i32>;
var proposals: texture_2d<u32>;
var<storage, read_write> moving_macroblocks: atomic<u32>;
var<storage, read_write> weight: vec2i;
var quantiser_map: texture_storage_2d<r32sint, write>;
var<storage, read_write> macroblocks: array<Macroblock>;

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let index = macroblock_index(macroblock);
    if index == 0 {
        weight = chosen_weight();
    }
    let offset = clamp(textureLoad(offsets, macroblock, 0).x, -51, 51);
    let qp = clamp(frame.qp + offset, 0, 51);
    macroblocks[index].qp = qp;
    macroblocks[index].lambda = lambda_at(qp);
    textureStore(quantiser_map, macroblock, vec4i(qp));
    // A key frame leaves nothing of the frames before it.
    if frame.number == 0u {
        macroblocks[index].vectors = vec4u();
        macroblocks[index].luma_cost = 0.0;
    }

    // A coarse search misses slow motion. So without a renderer, all that changes counts as moving.
    let fingerprint = dot(textureLoad(source, macroblock * 4 + 1, 0), vec4u(1u, 3u, 5u, 7u));
    let moves = any(unpack_proposal(textureLoad(proposals, macroblock * 2, 0)).whole != vec2i(0));
    atomicAdd(
        &moving_macroblocks,
        u32(select(moves, fingerprint != macroblocks[index].fingerprint, frame.is_searching == 1u)),
    );
    macroblocks[index].fingerprint = fingerprint;
}
