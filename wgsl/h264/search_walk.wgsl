// A square pattern search with shrinking steps, for an 8x8 block alone or for its macroblock.
// A kernel that imports this defines `match_cost(site, vector)`.

#import h264/candidates
#import h264/lanes
#import h264/reference
#import h264/search

var source: texture_2d<u32>;
// Still holds the last frame's vectors.
var<storage> macroblocks: array<Macroblock>;

const ALONE = 0u;
const WITH_MACROBLOCK = 1u;

struct SearchContext {
    lane: u32,
    is_with_macroblock: bool,
    macroblock: vec2i,
    texel: vec2i,
    original: Packed8,
    // Stands in for the predicted vector, which is not known yet.
    expected: vec2i,
    lambda: f32,
}

struct Match {
    vector: vec2i,
    cost: f32,
}

// Four lanes in a row share a macroblock.
fn site_of(id: vec3u, lane: u32, is_with_macroblock: bool) -> SearchContext {
    let macroblock = vec2i(vec2u(id.x >> 2u, id.y));
    let index = macroblock_index(macroblock);
    let texel = macroblock * 4 + quadrant_offset(lane & 3u) * 2;
    let expected = towards_reference(unpack_inter(macroblocks[index].vectors[0]), 0).xy;
    return SearchContext(lane, is_with_macroblock, macroblock, texel, load_packed8(source, texel), expected, lambda_at(frame.qp));
}

fn vector_index(site: SearchContext, scope: u32) -> i32 {
    return macroblock_index(site.macroblock) * 8 + i32(scope * 4u + (site.lane & 3u));
}

fn try_vector(site: SearchContext, best: Match, vector: vec2i) -> Match {
    let own = match_cost(site, vector);
    let together = sum4(gather4(site.lane, own));
    let cost = select(own, together, site.is_with_macroblock) + site.lambda * vector_bits(vector - site.expected);
    return Match(select(best.vector, vector, cost < best.cost), min(best.cost, cost));
}

// Steps are in quarter pixels. A start whose cost is FORBIDDEN is costed first.
fn walk(site: SearchContext, start: Match, first_step: i32, last_step: i32) -> Match {
    var best = start;
    var is_costed = !agree(site.lane, start.cost == FORBIDDEN);
    for (var step = first_step; step >= last_step; step /= 2) {
        let centre = best.vector;
        for (var count = i32(is_costed); count < 9; count++) {
            // The places of a 3x3 square, from its centre on.
            let place = (count + 4) % 9;
            best = try_vector(site, best, centre + (vec2i(place % 3, place / 3) - 1) * step);
        }
        is_costed = true;
    }
    return best;
}
