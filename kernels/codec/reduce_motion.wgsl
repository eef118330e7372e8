// The renderer's per-pixel motion as one proposal per 8x8 block and one per macroblock.
// Where surfaces meet, a mean would suit none of them, so this takes the geometric median.
// One invocation per 8x8 block, reading every second pixel each way.

#import motion
#import h264/lanes
#import h264/proposals

var motion_field: texture_2d<u32>;
var kept_pixels: texture_2d<u32>;
var reflected_motion: texture_2d<u32>;
var proposals: texture_storage_2d<rgba32uint, write>;

// A disoccluded pixel moves with its surface, but has nothing to be predicted from.
const DISOCCLUDED_WEIGHT = 0.125; // Empirical: bench encoder.
// Vectors closer than this, in pixels, count as the same surface.
const SAME_SURFACE = 0.25; // Empirical: bench encoder.

// Weights that draw a mean of four vectors towards the median (Weiszfeld's iteration).
fn pull(x: vec4f, y: vec4f, weights: vec4f, centre: vec2f) -> vec4f {
    return weights / (abs(x - centre.x) + abs(y - centre.y) + SAME_SURFACE);
}

fn weighted_mean(x: Block, y: Block, weights: Block) -> vec2f {
    return vec2f(sum_block(multiply(x, weights)), sum_block(multiply(y, weights))) / sum_block(weights);
}

fn sixteenths(offset: vec2f) -> vec2i {
    return vec2i(round(offset * 16.0));
}

// The low half of each texel has a bit for each of 4x4 pixels.
fn kept_in_block(block: vec2i) -> f32 {
    let last = vec2i(textureDimensions(kept_pixels)) - 1;
    var count = 0u;
    for (var quadrant = 0u; quadrant < 4u; quadrant++) {
        count += countOneBits(
            textureLoad(kept_pixels, min(2 * block + quadrant_offset(quadrant), last), 0).x & 0xffffu,
        );
    }
    return f32(count) / 64.0;
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let block = vec2i(vec2u(id.x >> 2u, id.y)) * 2 + quadrant_offset(lane & 3u);
    let last = vec2i(textureDimensions(motion_field)) - 1;
    var x = Block();
    var y = Block();
    var weights = Block();
    var disoccluded = 0.0;
    for (var row = 0; row < 4; row++) {
        // Staggered rows keep the samples centred on the block.
        let first = block * 8 + vec2i(row & 1, row * 2 + (row >> 1u));
        let a = unpack_motion(textureLoad(motion_field, min(first, last), 0).x);
        let b = unpack_motion(textureLoad(motion_field, min(first + vec2i(2, 0), last), 0).x);
        let c = unpack_motion(textureLoad(motion_field, min(first + vec2i(4, 0), last), 0).x);
        let d = unpack_motion(textureLoad(motion_field, min(first + vec2i(6, 0), last), 0).x);
        let is_disoccluded = vec4(a.disoccluded, b.disoccluded, c.disoccluded, d.disoccluded);
        x = Block(x[1], x[2], x[3], vec4f(a.offset.x, b.offset.x, c.offset.x, d.offset.x));
        y = Block(y[1], y[2], y[3], vec4f(a.offset.y, b.offset.y, c.offset.y, d.offset.y));
        weights = Block(
            weights[1], weights[2], weights[3], select(vec4f(1.0), vec4f(DISOCCLUDED_WEIGHT), is_disoccluded),
        );
        disoccluded += sum4(vec4f(is_disoccluded)) / 16.0;
    }
    var centre = weighted_mean(x, y, weights);
    for (var iteration = 0; iteration < 4; iteration++) {
        centre = weighted_mean(x, y, Block(
            pull(x[0], y[0], weights[0], centre),
            pull(x[1], y[1], weights[1], centre),
            pull(x[2], y[2], weights[2], centre),
            pull(x[3], y[3], weights[3], centre),
        ));
    }

    let all_x = gather4(lane, centre.x);
    let all_y = gather4(lane, centre.y);
    var whole = vec2f(sum4(all_x), sum4(all_y)) * 0.25;
    for (var iteration = 0; iteration < 4; iteration++) {
        let pulls = pull(all_x, all_y, vec4f(1.0), whole);
        whole = vec2f(dot(all_x, pulls), dot(all_y, pulls)) / sum4(pulls);
    }
    if block.x < i32(textureDimensions(proposals).x) {
        let reflected = textureLoad(reflected_motion, block / 2, 0).x;
        textureStore(
            proposals,
            block,
            pack_proposal(
                Proposal(sixteenths(centre), sixteenths(whole), disoccluded, kept_in_block(block), reflected),
            ),
        );
    }
}
