// The deblocking filter across one edge between two 4x4 blocks (H.264 8.7.2).

#import h264/block

// Each block's rows run along the edge: `p[3]` and `q[0]` touch it.
struct EdgeBlocks {
    p: Block,
    q: Block,
}

// One side's samples, nearest first, after filtering. `own` and `other` are nearest first too.
fn filter_side(own: Block, other: Block, edge: EdgeDecision, is_smooth: vec4<bool>, delta: vec4f) -> Block {
    let inner = own[1] + own[0] + other[0];
    let is_wide = edge.is_strong & edge.is_small_step & is_smooth;

    let mean = floor((own[0] + other[0] + 1.0) * 0.5);
    let nudge = clamp(floor((own[2] + mean) * 0.5) - own[1], -edge.limit, edge.limit);
    let narrow = floor((2.0 * own[1] + own[0] + other[1] + 2.0) * 0.25);
    let nearest = select(clamp(own[0] + delta, vec4f(0.0), vec4f(255.0)), narrow, edge.is_strong);
    return Block(
        select(nearest, floor((own[2] + 2.0 * inner + other[1] + 4.0) * 0.125), is_wide),
        select(
            select(own[1], own[1] + nudge, edge.is_normal & is_smooth), floor((own[2] + inner + 2.0) * 0.25), is_wide,
        ),
        select(own[2], floor((2.0 * own[3] + 3.0 * own[2] + inner + 4.0) * 0.125), is_wide),
        own[3],
    );
}

struct EdgeDecision {
    is_normal: vec4<bool>,
    is_strong: vec4<bool>,
    is_small_step: vec4<bool>,
    limit: vec4f,
}

// `limits` holds alpha in 8 bits, then beta and tC0 for strengths 1 to 3 in 5 bits each.
fn filter_edge(before: Block, q: Block, strengths: vec4u, limits: u32, is_luma: bool) -> EdgeBlocks {
    let p = Block(before[3], before[2], before[1], before[0]);
    let alpha = vec4f(f32(i32(limits & 255u)));
    let beta = vec4f(f32(i32((limits >> 8u) & 31u)));
    let limit = vec4f(vec4i((vec4u(limits >> 8u) >> (strengths * 5u)) & vec4u(31u)));

    let jump = abs(p[0] - q[0]);
    let is_filtered = (strengths != vec4u(0u)) & (jump < alpha) & (max(abs(p[1] - p[0]), abs(q[1] - q[0])) < beta);
    let edge = EdgeDecision(
        is_filtered & (strengths != vec4u(4u)),
        is_filtered & (strengths == vec4u(4u)),
        jump < floor(alpha * 0.25) + 2.0,
        limit,
    );
    let luma_beta = select(vec4f(0.0), beta, is_luma);
    let p_is_smooth = abs(p[2] - p[0]) < luma_beta;
    let q_is_smooth = abs(q[2] - q[0]) < luma_beta;
    let reach = select(vec4f(0.0), limit + vec4f(p_is_smooth) + vec4f(q_is_smooth) + f32(!is_luma), edge.is_normal);
    let delta = clamp(floor((4.0 * (q[0] - p[0]) + p[1] - q[1] + 4.0) * 0.125), -reach, reach);

    let new_p = filter_side(p, q, edge, p_is_smooth, delta);
    return EdgeBlocks(Block(new_p[3], new_p[2], new_p[1], new_p[0]), filter_side(q, p, edge, q_is_smooth, -delta));
}
