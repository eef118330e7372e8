// How hard each edge is deblocked (H.264 8.7.2.1), and the thresholds for its quantisers.
// One invocation per macroblock and direction: vertical edges, then horizontal ones.

#import h264/frame
#import h264/macroblock
#import h264/qp_senders
#import h264/steps

var<storage> macroblocks: array<Macroblock>;
// For each QP, as `filter_edge` wants them.
var<storage> filter_limits: array<u32, 52>;
var edges: texture_storage_2d<rgba32uint, write>;

// Luma's and chroma's.
fn filter_qps(macroblock: vec2i, is_filtered: bool) -> vec2i {
    let sender = last_qp_sender(macroblock, is_filtered && frame.is_adaptive == 1u);
    let sent = select(frame.qp, macroblocks[max(sender, 0)].qp, sender >= 0);
    let qp = select(sent, 0, macroblocks[macroblock_index(macroblock)].kind == INTRA_PCM);
    return vec2i(qp, chroma_qp(qp));
}

fn quadrant_of(block: vec2i) -> i32 {
    return (block.y & 2) | (block.x >> 1u);
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let macroblock = vec2i(id.xy);
    if !in_frame(macroblock) {
        return;
    }
    let along = select(vec2i(0, 1), vec2i(1, 0), id.z == 0u);
    let own = macroblocks[macroblock_index(macroblock)];
    let other = macroblocks[macroblock_index(macroblock - along)];

    // Sixteen bits per strip of blocks, four per edge.
    var strengths = vec2u();
    for (var number = 0; number < 16; number++) {
        let edge = number & 3;
        let is_outer = edge == 0;
        let q = along * edge + along.yx * (number >> 2u);
        let p = (q - along) & vec2i(3);
        let p_coded = select(own.luma_coded, other.luma_coded, is_outer) >> u32(p.y * 4 + p.x);
        let p_vector = pick_word(select(own.vectors, other.vectors, is_outer), quadrant_of(p));
        let q_vector = pick_word(own.vectors, quadrant_of(q));

        var strength = u32(any(abs(unpack_inter(p_vector) - unpack_inter(q_vector)) >= vec3i(4, 4, 1)));
        if ((p_coded | (own.luma_coded >> u32(q.y * 4 + q.x))) & 1u) == 1u {
            strength = 2u;
        }
        if is_intra(own.kind) || (is_outer && is_intra(other.kind)) {
            strength = select(3u, 4u, is_outer);
        }
        if (is_outer && !in_frame(macroblock - along)) || ((edge & 1) == 1 && own.uses_8x8_transform == 1u) {
            strength = 0u;
        }
        let placed = strength << u32((number & 7) * 4);
        strengths |= select(vec2u(placed, 0u), vec2u(0u, placed), number >= 8);
    }

    let inner = filter_qps(macroblock, any(strengths != vec2u(0u)));
    let outer = (inner + filter_qps(max(macroblock - along, vec2i(0)), any(strengths != vec2u(0u))) + 1) >> vec2u(1u);
    let texel = macroblock * 2 + vec2i(i32(id.z), 0);
    textureStore(edges, texel, vec4u(strengths, filter_limits[outer.x], filter_limits[inner.x]));
    textureStore(edges, texel + vec2i(0, 1), vec4u(strengths, filter_limits[outer.y], filter_limits[inner.y]));
}
