// The vectors that a decoder predicts from a partition's neighbours (H.264 8.4.1).

#import h264/macroblock

// A neighbouring 8x8 block that has no vector holds zero, and one of these for its reference.
const OUTSIDE = -2;
const IS_INTRA = -1;

// The blocks around a macroblock.
struct NeighbourBlocks {
    left: array<Inter, 2>,
    above: array<Inter, 2>,
    above_left: Inter,
    above_right: Inter,
}

// The blocks that one partition's vector is predicted from.
struct Neighbours {
    a: Inter,
    b: Inter,
    c: Inter,
    // Each half of a macroblock has one that it prefers.
    preferred: Inter,
}

// For the partition of shape `kind` that starts at `quadrant`; `own` holds the earlier vectors.
fn neighbours_of(around: NeighbourBlocks, own: vec4u, kind: u32, quadrant: u32) -> Neighbours {
    let first = unpack_inter(own.x);
    let second = unpack_inter(own.y);
    let is_wide = kind <= INTER_16X8;
    var a = around.left[0];
    var b = around.above[0];
    var c = select(around.above[1], around.above_right, is_wide);
    var d = around.above_left;
    if quadrant == 1u {
        a = first;
        b = around.above[1];
        c = around.above_right;
        d = around.above[0];
    } else if quadrant == 2u {
        a = around.left[1];
        b = first;
        c = select(second, around.left[0], is_wide);
        d = c;
    } else if quadrant == 3u {
        a = unpack_inter(own.z);
        b = second;
        c = first;
    }
    c = select(c, d, c.z == OUTSIDE);
    let preferred = select(select(a, c, quadrant == 1u), select(b, a, quadrant == 2u), is_wide);
    let is_half = (kind == INTER_16X8) | (kind == INTER_8X16);
    let has_only_a = (b.z == OUTSIDE) & (c.z == OUTSIDE);
    return Neighbours(
        a, select(b, a, has_only_a), select(c, a, has_only_a), select(Inter(OUTSIDE), preferred, is_half),
    );
}

fn predicted_vector(beside: Neighbours, reference: i32) -> vec2i {
    let matches = vec3i(vec3i(beside.a.z, beside.b.z, beside.c.z) == vec3i(reference));
    let only = select(select(beside.a.xy, beside.b.xy, matches.y == 1), beside.c.xy, matches.z == 1);
    let median = max(min(beside.a.xy, beside.b.xy), min(max(beside.a.xy, beside.b.xy), beside.c.xy));
    return select(
        select(median, only, matches.x + matches.y + matches.z == 1),
        beside.preferred.xy,
        beside.preferred.z == reference,
    );
}

// That of a skipped macroblock, given the neighbours of a whole one.
fn skip_inter(around: NeighbourBlocks, beside: Neighbours) -> Inter {
    let a = around.left[0];
    let b = around.above[0];
    let is_still = (a.z == OUTSIDE) | (b.z == OUTSIDE) | all(a == Inter(0)) | all(b == Inter(0));
    return Inter(select(predicted_vector(beside, 0), vec2i(0), is_still), 0);
}
