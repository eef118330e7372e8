// Intra 4x4 and 8x8 prediction (H.264 8.3.1, 8.3.2), for a workgroup of sixteen lanes.
//
// A block's neighbouring samples form one edge, numbered from the corner: upwards of 1 along the
// top, downwards of -1 along the left. Every predicted sample is an edge sample, or the edge
// filtered at a whole or half position. So the lanes fill one table, and a mode is only a rule for
// finding a pixel's place in it.

#import h264/lanes

const MODE_VERTICAL = 0u;
const MODE_HORIZONTAL = 1u;
pub const MODE_DC: u32 = 2;
const MODE_DOWN_LEFT = 3u;
const MODE_DOWN_RIGHT = 4u;
const MODE_VERTICAL_RIGHT = 5u;
const MODE_HORIZONTAL_DOWN = 6u;
const MODE_VERTICAL_LEFT = 7u;
const MODE_HORIZONTAL_UP = 8u;
// A bit for each mode that cannot do without that side.
const NEED_LEFT = 0x172u;
const NEED_ABOVE = 0x0f9u;

// The macroblock's blocks, with a column to the left and a row above that runs two blocks further.
var<workgroup> canvas: array<array<u32, 4>, 35>;
// The filtered edge at half positions around FILTERED, and the plain edge around PLAIN.
var<workgroup> edge_table: array<u32, 96>;
const FILTERED = 28;
const PLAIN = 78;
// Sixteen 4x4 blocks and four 8x8 ones. Each has its own sum, so that none needs clearing between them.
const BLOCK_TRIALS = 20;
var<workgroup> edge_sums: array<atomic<u32>, BLOCK_TRIALS>;

fn trial_number(block: vec2i, size: i32) -> u32 {
    return u32(select(block.y * 4 + block.x, 16 + block.y + block.x / 2, size == 2));
}

// Which neighbours of a block or macroblock are decoded before it.
struct Availability {
    left: bool,
    above: bool,
    above_right: bool,
}

fn canvas_index(block: vec2i) -> i32 {
    return (block.y + 1) * 7 + block.x + 1;
}

fn paint(block: vec2i, rows: Packed) {
    canvas[canvas_index(block)] = array(rows.x, rows.y, rows.z, rows.w);
}

fn canvas_block(block: vec2i) -> Packed {
    let rows = canvas[canvas_index(block)];
    return Packed(rows[0], rows[1], rows[2], rows[3]);
}

// For the block of `size` blocks each way at `block` of a macroblock with these `sides`.
fn block_sides(sides: Availability, block: vec2i, size: i32) -> Availability {
    let at_right = block.x + size == 4;
    let inner = !at_right && !(block.x == 1 && (block.y & 1) == 1);
    let above_right = select(inner, select(sides.above, sides.above_right, at_right), block.y == 0);
    return Availability(sides.left || block.x > 0, sides.above || block.y > 0, above_right);
}

fn is_mode_possible(mode: u32, sides: Availability) -> bool {
    let missing = select(NEED_LEFT, 0u, sides.left) | select(NEED_ABOVE, 0u, sides.above);
    return mode <= MODE_HORIZONTAL_UP && ((missing >> mode) & 1u) == 0u;
}

fn edge_sample(block: vec2i, position: i32) -> u32 {
    let at = block * 4 - 1 + max(vec2i(position, -position), vec2i(0));
    return (canvas[canvas_index(at >> vec2u(2u))][at.y & 3] >> u32((at.x & 3) * 8)) & 255u;
}

fn smooth_121(three: vec3u) -> u32 {
    return (three.x + 2u * three.y + three.z + 2u) >> 2u;
}

// Fills the table for a block of `size` blocks each way, and gives its DC prediction.
fn prepare_edge(lane: u32, block: vec2i, size: i32, sides: Availability) -> u32 {
    let length = size * 4;
    // Where the edge ends, its last sample repeats.
    let first = select(1, -length, sides.left);
    let last = select(-1, select(length, 2 * length, sides.above_right), sides.above);
    let start = -length - size * 2;
    var total = 0u;
    for (var position = start + i32(lane); position <= 2 * length; position += 16) {
        // The five samples around the position; 8x8 prediction smooths the edge before all else.
        var near = vec4u();
        var edge = vec3u();
        for (var offset = -size; offset <= size; offset++) {
            near = vec4u(near.yzw, edge_sample(block, max(min(position + offset, last), first)));
            let centre = position + offset - 1;
            let smoothed = select(smooth_121(near.yzw), edge.z, centre > 2 * length);
            edge = vec3u(edge.yz, select(near.w, smoothed, size == 2));
        }
        if size == 2 && position <= -length {
            // Past its lower end the edge repeats the last smoothed sample.
            let end = edge_sample(block, max(-length, first));
            let lowest = smooth_121(vec3u(end, end, edge_sample(block, max(1 - length, first))));
            edge = vec3u(lowest, lowest, select(lowest, edge.z, position == -length));
        }
        edge_table[PLAIN + position] = edge.y;
        edge_table[FILTERED + 2 * position] = smooth_121(edge);
        edge_table[FILTERED + 2 * position + 1] = (edge.y + edge.z + 1u) >> 1u;
        let counts = position != 0 && abs(position) <= length && select(sides.left, sides.above, position > 0);
        total += select(0u, edge.y, counts);
    }
    atomicAdd(&edge_sums[trial_number(block, size)], total);
    workgroupBarrier();
    let sum = atomicLoad(&edge_sums[trial_number(block, size)]);
    let count = u32(length) * (u32(sides.left) + u32(sides.above));
    return select((sum + count / 2u) / max(count, 1u), 128u, count == 0u);
}

// A pixel's place in the table is `centre + u + clamp(u, bend)`, for `u = dot(slope, (x, y, 1))`.
struct IntraDirection {
    slope: vec3i,
    centre: i32,
    bend: vec2i,
}

fn direction_of(mode: u32) -> IntraDirection {
    switch mode {
        case MODE_VERTICAL: { return IntraDirection(vec3i(1, 0, 1), PLAIN, vec2i()); }
        case MODE_HORIZONTAL: { return IntraDirection(vec3i(0, -1, -1), PLAIN, vec2i()); }
        case MODE_DOWN_LEFT: { return IntraDirection(vec3i(2, 2, 4), FILTERED, vec2i()); }
        case MODE_VERTICAL_RIGHT: { return IntraDirection(vec3i(2, -1, 1), FILTERED, vec2i(-99, 0)); }
        case MODE_HORIZONTAL_DOWN: { return IntraDirection(vec3i(1, -2, -1), FILTERED, vec2i(0, 99)); }
        case MODE_VERTICAL_LEFT: { return IntraDirection(vec3i(2, 1, 3), FILTERED, vec2i()); }
        case MODE_HORIZONTAL_UP: { return IntraDirection(vec3i(-1, -2, -3), FILTERED, vec2i()); }
        case MODE_DOWN_RIGHT, default: { return IntraDirection(vec3i(2, -2, 0), FILTERED, vec2i()); }
    }
}

// The 4x4 samples at `offset` blocks into the prediction that `prepare_edge` set up.
fn predict_directional(mode: u32, direction: IntraDirection, dc: u32, offset: vec2i) -> Packed {
    var u = direction.slope.x * vec4i(0, 1, 2, 3) + dot(direction.slope, vec3i(offset * 4, 1));
    var rows = Packed();
    for (var y = 0; y < 4 && mode != MODE_DC && mode <= MODE_HORIZONTAL_UP; y++) {
        let at = direction.centre + u + clamp(u, vec4i(direction.bend.x), vec4i(direction.bend.y));
        let bytes = vec4u(edge_table[at.x], edge_table[at.y], edge_table[at.z], edge_table[at.w]) << BYTE_SHIFTS;
        rows = Packed(rows.yzw, bytes.x | bytes.y | bytes.z | bytes.w);
        u += direction.slope.y;
    }
    return select(rows, Packed(dc * 0x01010101u), mode == MODE_DC);
}
