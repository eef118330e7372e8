// The previous frame's luma and its three half-pixel planes (H.264 8.4.2.2.1), with a border.
// Every quarter-pixel prediction is then the mean of two reads; see `wgsl/h264/reference.wgsl`.
// They take the oldest slot of the ring, and the chroma is copied to its own ring.
// One invocation per 4x4 block.

#import h264/planes
#import h264/reference

var decoded: texture_2d<u32>;
var new_reference: texture_storage_2d<rgba32uint, write>;
var new_chroma: texture_storage_2d<rgba32uint, write>;

fn six_taps(a: vec4f, b: vec4f, c: vec4f, d: vec4f, e: vec4f, f: vec4f) -> vec4f {
    return (a + f) - 5.0 * (b + e) + 20.0 * (c + d);
}

// Filters down the columns: between each row of `middle` and the next.
fn filter_between(above: Block, middle: Block, below: Block) -> Block {
    return Block(
        six_taps(above[2], above[3], middle[0], middle[1], middle[2], middle[3]),
        six_taps(above[3], middle[0], middle[1], middle[2], middle[3], below[0]),
        six_taps(middle[0], middle[1], middle[2], middle[3], below[0], below[1]),
        six_taps(middle[1], middle[2], middle[3], below[0], below[1], below[2]),
    );
}

struct HalfPixels {
    samples: Packed,
    // Half a pixel to the right, not yet rounded.
    between: Block,
}

fn filter_across(texel: vec2i, last: vec2i) -> HalfPixels {
    let left = transpose(unpack_block(extended_block(decoded, texel - vec2i(1, 0), vec2i(0), last)));
    let samples = extended_block(decoded, texel, vec2i(0), last);
    let right = transpose(unpack_block(extended_block(decoded, texel + vec2i(1, 0), vec2i(0), last)));
    return HalfPixels(samples, transpose(filter_between(left, transpose(unpack_block(samples)), right)));
}

fn normalise(sums: Block, gain: f32) -> Packed {
    return pack_block(sums * (1.0 / gain) + same_rows(vec4f(0.5)));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let block = vec2i(id.xy);
    if any(block >= reference_blocks()) {
        return;
    }
    let chroma_blocks = frame.macroblocks * vec2i(4, 2);
    if all(block < chroma_blocks) {
        let samples = textureLoad(decoded, chroma_texel(block, 0, frame.macroblocks), 0);
        textureStore(new_chroma, block + vec2i(0, reference_slot(0) * chroma_blocks.y), samples);
    }
    let corner = (block + vec2i(0, reference_slot(0) * reference_blocks().y)) * 2;
    let texel = block - REFERENCE_BORDER;
    let last = frame.macroblocks * 4 - 1;
    let above = filter_across(texel - vec2i(0, 1), last);
    let middle = filter_across(texel, last);
    let below = filter_across(texel + vec2i(0, 1), last);
    let down = filter_between(unpack_block(above.samples), unpack_block(middle.samples), unpack_block(below.samples));
    textureStore(new_reference, corner, middle.samples);
    textureStore(new_reference, corner + vec2i(1, 0), normalise(middle.between, 32.0));
    textureStore(new_reference, corner + vec2i(0, 1), normalise(down, 32.0));
    textureStore(
        new_reference, corner + 1, normalise(filter_between(above.between, middle.between, below.between), 1024.0),
    );
}
