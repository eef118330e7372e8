// Probes along a macroblock's main edge.
//
// An edge is aliased, and interpolating it blurs its steps. But sliding along an edge changes
// nothing else, so some whole-pixel vector on the line through the true one finds the same steps
// in the reference, unblurred. Knowing the true vector leaves only that line to be tried.

#import h264/block

// The sums of xx, xy and yy over the block's gradients.
fn structure_tensor(block: Packed8) -> vec3f {
    var left = array(block[0], block[2]);
    var right = array(block[1], block[3]);
    var tensor = vec3f();
    for (var row = 0; row < 7; row++) {
        let upper = mat2x4f(unpack_row(left[0].x), unpack_row(right[0].x));
        let lower = mat2x4f(unpack_row(left[0].y), unpack_row(right[0].y));
        let sums = lower + upper;
        let falls = lower - upper;
        let left_x = vec4f(sums[0].yzw, sums[1].x) - sums[0];
        let left_y = vec4f(falls[0].yzw, falls[1].x) + falls[0];
        let right_x = sums[1].yzw - sums[1].xyz;
        let right_y = falls[1].yzw + falls[1].xyz;
        tensor += vec3f(dot(left_x, left_x), dot(left_x, left_y), dot(left_y, left_y))
            + vec3f(dot(right_x, right_x), dot(right_x, right_y), dot(right_y, right_y));
        left = array(vec4u(left[0].yzw, left[1].x), left[1].yzww);
        right = array(vec4u(right[0].yzw, right[1].x), right[1].yzww);
    }
    return tensor;
}

struct Edge {
    angle: f32,
    // From 0 for one straight edge to 1 for detail without a direction.
    doubt: f32,
}

fn main_edge(tensor: vec3f) -> Edge {
    // The gradient's doubled angle, reversed to give the edge's. The offset keeps it from zero.
    let doubled = vec2f(tensor.z - tensor.x + 0.5, -2.0 * tensor.y);
    return Edge(0.5 * atan2(doubled.y, doubled.x), 1.0 - length(doubled) / (tensor.x + tensor.z + 1.0));
}

// Probe 0 to 7 around `vector`. Their spacing changes with `seed`, since each frame starts from
// what the last one found.
fn along_edge(edge: Edge, vector: vec2i, probe: i32, seed: u32) -> vec2i {
    const GOLDEN_ANGLE = 2.39996;
    let angle = edge.angle + edge.doubt * sin(f32(u32(probe) + seed % 64u) * GOLDEN_ANGLE);
    let direction = vec2f(cos(angle), sin(angle));
    let pixels = (1.0 + f32(probe / 2) * (1.0 + 0.5 * f32(seed % 3u))) * f32((probe & 1) * 2 - 1);

    // Land on a whole pixel along the edge's main axis, and on the nearest across it.
    let start = vec2f(vector) * 0.25;
    let main_axis = select(
        vec2f(start.y, direction.y), vec2f(start.x, direction.x), abs(direction.x) > abs(direction.y),
    );
    return vec2i(round(start + direction * (round(main_axis.x + pixels) - main_axis.x) / main_axis.y)) * 4;
}
