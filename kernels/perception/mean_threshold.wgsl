// Sums thresholds as shares of their pixels' luminance, for the statistics.
// One invocation per 8x8 block, of which it samples one pixel.

#import display
#import perception/state

var picture: texture_2d<f32>;
var thresholds: texture_2d<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(picture);
    let scatter = hash(id.x + (id.y << 16u));
    let texel = min(8u * id.xy + (vec2u(scatter, scatter >> 3u) & vec2u(7u)), size - 1u) >> vec2u(THRESHOLD_SHIFT);
    let light = shown_luminance(textureLoad(picture, texel << vec2u(THRESHOLD_SHIFT), 0).rgb, perception.tone_map);
    // Black has no share to speak of.
    if all(8u * id.xy < size) && light > 1e-4 {
        atomicAdd(&frame_sums.threshold, u32(1000.0 * min(textureLoad(thresholds, texel, 0).x / light, 1.0) + 0.5));
        atomicAdd(&frame_sums.threshold_samples, 1u);
    }
}
