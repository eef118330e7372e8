// The two baselines that need no filter: RGB L2 in 8-bit code values, and plain CIEDE2000.
// One invocation per slot, which adds a batch to that slot's running moments (Welford's method).

#import btf/batch
#import btf/ciede2000
#import btf/color

// Each image of the reference, followed by its counterpart.
var colors: texture_2d_array<f32>;
var<storage> slot_texels: array<vec2u>;
// The two means in xy, and the two sums of squared deviations in zw.
var<storage, read_write> moments: array<vec4f>;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= batch.slots {
        return;
    }
    let texel = slot_texels[id.x];
    var means = moments[id.x].xy;
    var deviations = moments[id.x].zw;
    for (var image = 0u; image < batch.images; image++) {
        let reference = textureLoad(colors, texel, 2u * image, 0).rgb;
        let test = textureLoad(colors, texel, 2u * image + 1u, 0).rgb;
        let rgb_l2 = 255.0 * distance(rgb_to_srgb_codes(reference), rgb_to_srgb_codes(test));
        let plain = ciede2000(rgb_to_cielab(reference), rgb_to_cielab(test));
        let values = select(vec2f(rgb_l2, plain), vec2f(0.0), all(reference == test));
        let step = values - means;
        means += step / f32(batch.images_before + image + 1u);
        deviations += step * (values - means);
    }
    moments[id.x] = vec4f(means, deviations);
}
