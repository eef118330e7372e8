// The angular Gaussians over the views or over the lights, on the measured directions themselves
// (BTF-CIELab section 4.2).
// One invocation per four texels and four neighbouring directions of one channel, so that each
// load serves 32 products. z counts the mixed channels of each direction of the other kind.

#import btf/channels
#import btf/flat

struct Sweep {
    // Per channel of one image.
    quads: u32,
    directions: u32,
    // In images: from one filtered direction to the next, and from one of the other kind to the next.
    stride: u32,
    other_stride: u32,
    // One bit for each channel whose Gaussian reaches a second direction. Others are left out.
    mixed_channels: u32,
    // Only the blocks of lights that will be pooled are filtered. For views this is 1.
    block_step: u32,
}

var<uniform> sweep: Sweep;
// A tile, by image, then channel, then quad.
var source: texture_2d<u32>;
var destination: texture_storage_2d<rgba32uint, write>;
// (first tap, end) for each Gaussian and block of four directions. A tap is four weights, and in
// the lowest bytes of the first two, the direction that is read.
var taps: texture_2d<u32>;

fn store_direction(start: u32, step: u32, direction: u32, means: vec4f, differences: vec4f) {
    if direction < sweep.directions {
        let position = flat_position(start + direction * step);
        textureStore(destination, position, pack_quad(means, differences));
    }
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let blocks = (sweep.directions + 3u) / 4u;
    let mixed = countOneBits(sweep.mixed_channels);
    let block = first_pooled_block(id.x, id.z / mixed, sweep.block_step) + id.y * sweep.block_step;
    if id.x >= sweep.quads || block >= blocks {
        return;
    }
    var later_channels = sweep.mixed_channels;
    for (var skipped = 0u; skipped < id.z % mixed; skipped++) {
        later_channels &= later_channels - 1u;
    }
    let channel = firstTrailingBit(later_channels);
    let start = (id.z / mixed * sweep.other_stride * CHANNELS + channel) * sweep.quads + id.x;
    let step = sweep.stride * CHANNELS * sweep.quads;
    let range = textureLoad(taps, flat_position(channel_gaussian(channel) * blocks + block), 0);
    var means = mat4x4f();
    var differences = mat4x4f();
    for (var tap = range.x; tap < range.y; tap++) {
        let texel = textureLoad(taps, flat_position(tap), 0);
        let direction = (texel.x & 0xffu) | ((texel.y & 0xffu) << 8u);
        let weights = bitcast<vec4f>(texel & vec4u(0xffffff00u));
        let quad = unpack_quad(textureLoad(source, flat_position(start + direction * step), 0));
        means += outer_product(quad.means, weights);
        differences += outer_product(quad.differences, weights);
    }
    store_direction(start, step, 4u * block, means[0], differences[0]);
    store_direction(start, step, 4u * block + 1u, means[1], differences[1]);
    store_direction(start, step, 4u * block + 2u, means[2], differences[2]);
    store_direction(start, step, 4u * block + 3u, means[3], differences[3]);
}
