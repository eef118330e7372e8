// Motion search, stage 4 of 4: from whole pixels to the best half and then quarter pixel, by the
// same estimate as the encoder's own choices. One invocation per 8x8 block, for both scopes.

#import h264/estimate
#import h264/proposals
#import h264/search_walk

var<storage> whole_pixel_vectors: array<u32>;
var proposals: texture_storage_2d<rgba32uint, write>;

fn match_cost(site: SearchContext, vector: vec2i) -> f32 {
    return estimate_cost(difference8(site.original, predict_luma(site.texel, Inter(vector, 0))), site.lambda);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    var site = site_of(id, lane, false);
    var found = vec4i();
    for (var scope = ALONE; scope <= WITH_MACROBLOCK; scope++) {
        site.is_with_macroblock = scope == WITH_MACROBLOCK;
        let start = unpack_vector(whole_pixel_vectors[vector_index(site, scope)]);
        found = vec4i(found.zw, walk(site, Match(start, FORBIDDEN), 2, 1).vector);
    }
    if in_frame(site.macroblock) {
        let sixteenths = 4 * clamp(found, vec4i(-8191), vec4i(8191));
        textureStore(proposals, site.texel / 2, pack_proposal(Proposal(sixteenths.xy, sixteenths.zw, 0.0, 0.0, 0u)));
    }
}
