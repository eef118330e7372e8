// The vectors that a decoder predicts from a partition's neighbours (H.264 8.4.1).

// A neighbouring 8x8 block: its vector, and one of these three.
alias Neighbour = vec3i;
const OUTSIDE = -1;
const HAS_NO_VECTOR = 0;
const HAS_VECTOR = 1;

// The blocks around a macroblock.
struct Surroundings {
    left: array<Neighbour, 2>,
    above: array<Neighbour, 2>,
    above_left: Neighbour,
    above_right: Neighbour,
}

fn median_prediction(a: Neighbour, b: Neighbour, c: Neighbour) -> vec2i {
    let with_vectors = max(vec3i(a.z, b.z, c.z), vec3i(0));
    // A neighbour without a vector holds zero, so the sum is the only vector there is.
    if with_vectors.x + with_vectors.y + with_vectors.z == 1 {
        return a.xy + b.xy + c.xy;
    }
    return max(min(a.xy, b.xy), min(max(a.xy, b.xy), c.xy));
}

// For the partition of shape `kind` that starts at `quadrant`; `own` holds the earlier vectors.
fn predicted_vector(around: Surroundings, own: vec4u, kind: u32, quadrant: u32) -> vec2i {
    let first = Neighbour(unpack_vector(own.x), HAS_VECTOR);
    let second = Neighbour(unpack_vector(own.y), HAS_VECTOR);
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
        a = Neighbour(unpack_vector(own.z), HAS_VECTOR);
        b = second;
        c = first;
    }
    c = select(c, d, c.z == OUTSIDE);

    // Each half of a macroblock has a neighbour that it prefers.
    let preferred = select(select(a, c, quadrant == 1u), select(b, a, quadrant == 2u), is_wide);
    if (kind == INTER_16X8 || kind == INTER_8X16) && preferred.z == HAS_VECTOR {
        return preferred.xy;
    }
    return median_prediction(a, b, c);
}

// The vector of a skipped macroblock, given the prediction for a whole one.
fn skip_vector(around: Surroundings, predicted: vec2i) -> vec2i {
    let still = Neighbour(0, 0, HAS_VECTOR);
    let a = around.left[0];
    let b = around.above[0];
    return select(predicted, vec2i(0), a.z == OUTSIDE || b.z == OUTSIDE || all(a == still) || all(b == still));
}
