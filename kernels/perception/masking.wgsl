// How much error each block's own contrast hides, pooled over its DCT coefficients
// (Render2MPEG equations 1 and 2). One invocation per 8x8 block. The result is in stops.

#import perception/watson

var strengths_out: texture_storage_2d<r32float, write>;

// Against the full matrix, only strong edges would mask. Watson's own thresholds, which are for
// an error that is just visible, are about this share of it.
const JUST_VISIBLE = 0.125;

fn summed_masking(coefficients: mat4x4f, matrix: mat4x4f, scale: f32) -> f32 {
    let sums = contrast_masking(coefficients[0], matrix[0] * scale)
        + contrast_masking(coefficients[1], matrix[1] * scale)
        + contrast_masking(coefficients[2], matrix[2] * scale) + contrast_masking(coefficients[3], matrix[3] * scale);
    return dot(sums, vec4f(1.0));
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= block_count()) {
        return;
    }
    // Lighting errors are smooth, so only the sixteen lowest frequencies can hide them.
    var lowest = dct(luma_block(id.xy)).top_left;
    // Display codes are nearly uniform to the eye already, so luminance masking counts only in part.
    let adaptation = clamp(pow(luminance_masking(lowest[0].x), 0.2), 0.7, 1.4);
    lowest[0].x = 0.0;
    let strength = log2(adaptation * summed_masking(lowest, INTRA_MATRIX.top_left, JUST_VISIBLE * adaptation) / 16.0);
    textureStore(strengths_out, id.xy, vec4f(strength));
    atomicAdd(&frame_sums.strength, u32(64.0 * (strength + STRENGTH_RANGE) + 0.5));
}
