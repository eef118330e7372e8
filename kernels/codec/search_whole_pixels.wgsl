// Motion search, stage 3 of 4: the best of the coarse vectors nearby, no motion and the last
// frame's vector, walked to the best whole pixel by the sum of absolute differences.
// One invocation per 8x8 block and scope: the block alone, or with the rest of its macroblock.

#import h264/search_walk

var<storage> coarse_matches: array<u32>;
var<storage, read_write> whole_pixel_vectors: array<u32>;

fn match_cost(site: SearchContext, vector: vec2i) -> f32 {
    let m = difference8(site.original, half_pixel_block(site.texel * 8 + (vector >> vec2u(1u)), reference_slot(0)));
    return (absolute_sum(m[0]) + absolute_sum(m[1]) + absolute_sum(m[2]) + absolute_sum(m[3])) * sqrt(site.lambda);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let site = site_of(id, lane, id.z == WITH_MACROBLOCK);
    var best = Match(vec2i(0), FORBIDDEN);
    for (var start = 0; start < 7; start++) {
        // The macroblock and the four beside it, then the two other vectors.
        let beside = vec2i(i32(start == 1) - i32(start == 2), i32(start == 3) - i32(start == 4));
        let coarse = unpack_match(coarse_matches[macroblock_index(site.macroblock + beside)]) * 16;
        let other = select(vec2i(0), (site.expected + 2) & vec2i(~3), start == 6);
        best = try_vector(site, best, select(coarse, other, start >= 5));
    }
    best = walk(site, best, 8, 4);
    if in_frame(site.macroblock) {
        whole_pixel_vectors[vector_index(site, id.z)] = pack_vector(best.vector);
    }
}
