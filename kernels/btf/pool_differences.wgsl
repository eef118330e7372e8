// Recombines the seven channels into the two perceived BTFs, and pools their CIEDE2000 difference
// over the lights (BTF-CIELab section 4.3).
// One invocation per four texels of one view. The moments follow Welford's method.

#import btf/channels
#import btf/ciede2000
#import btf/color
#import btf/cones
#import btf/flat

struct Pooling {
    achromatic_weights: vec3f,
    // Per channel of one image.
    quads: u32,
    chromatic_weights: vec2f,
    views: u32,
    lights: u32,
    // One block of four lights in this many is pooled.
    block_step: u32,
}

// One bit for each channel that is in `mixed_tile`. The others are as they were read.
override MIXED_CHANNELS: u32;

var<uniform> pooling: Pooling;
// By image, then channel, then quad.
var read_tile: texture_2d<u32>;
var mixed_tile: texture_2d<u32>;
// By view, then quad: four means, four variances, and four times the number of lights.
var<storage, read_write> moments: array<mat3x4f>;

// The means in column 0 and the differences in column 1.
fn weighted(start: u32, channel: u32, weight: f32) -> mat2x4f {
    let position = flat_position(start + channel * pooling.quads);
    var quad: Quad;
    if ((MIXED_CHANNELS >> channel) & 1u) == 1u {
        quad = unpack_quad(textureLoad(mixed_tile, position, 0));
    } else {
        quad = unpack_quad(textureLoad(read_tile, position, 0));
    }
    return mat2x4f(quad.means, quad.differences) * weight;
}

fn visible_difference(mean: vec3f, difference: vec3f) -> f32 {
    let reference = rgb_to_cielab(lalphabeta_to_rgb(mean - difference));
    let test = rgb_to_cielab(lalphabeta_to_rgb(mean + difference));
    return select(ciede2000(reference, test), 0.0, all(difference == vec3f(0.0)));
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= pooling.quads || id.y >= pooling.views {
        return;
    }
    let grey = pooling.achromatic_weights;
    let color = pooling.chromatic_weights;
    var means = vec4f(0.0);
    var deviations = vec4f(0.0);
    var count = 0.0;
    var light = 4u * first_pooled_block(id.x, id.y, pooling.block_step);
    for (; light < pooling.lights; light += select(1u, 4u * pooling.block_step - 3u, light % 4u == 3u)) {
        let at = (id.y * pooling.lights + light) * CHANNELS * pooling.quads + id.x;
        let l = weighted(at, 0u, grey.x) + weighted(at, 1u, grey.y) + weighted(at, 2u, grey.z);
        let alpha = weighted(at, 3u, color.x) + weighted(at, 4u, color.y);
        let beta = weighted(at, 5u, color.x) + weighted(at, 6u, color.y);
        let mean = transpose(mat3x4f(l[0], alpha[0], beta[0]));
        let difference = transpose(mat3x4f(l[1], alpha[1], beta[1]));
        let values = vec4f(
            visible_difference(mean[0], difference[0]),
            visible_difference(mean[1], difference[1]),
            visible_difference(mean[2], difference[2]),
            visible_difference(mean[3], difference[3]),
        );
        let step = values - means;
        count += 1.0;
        means += step / count;
        deviations += step * (values - means);
    }
    moments[id.y * pooling.quads + id.x] = mat3x4f(means, deviations / count, vec4f(count));
}
