// The worst distortion that quantisation would hide, back in pixels (Render2MPEG equations 1-3).
// One invocation per 8x8 block. Luma is display-coded, 0..255. Each output texel holds four pixels.

#import perception/watson

var distortion_out: texture_storage_2d<rgba32float, write>;

struct MaskingFactors {
    luminance: f32,
    // `qscale / 16`.
    scale: f32,
}

// The distorted coefficients of equation 3, less the true ones. `masks` is zero for the DC.
fn distortion(coefficients: vec4f, matrix: vec4f, masks: vec4f, masking: MaskingFactors) -> vec4f {
    let step = matrix * masking.scale;
    let maskers = select(coefficients, round(coefficients / step) * step, perception.masks_with_quantised != 0u);
    let thresholds = matrix * masking.luminance;
    let masked = thresholds * contrast_masking(maskers * masks, thresholds);
    // Rounding noise has no sign.
    let polarity = select(sign(coefficients), vec4f(0.0), abs(coefficients) < vec4f(1e-3));
    let vanishes = abs(coefficients) < 0.5 * step;
    return select(0.5 * polarity * masking.scale * masked, 8.0 * polarity * masking.scale - coefficients, vanishes);
}

fn quadrant_distortion(coefficients: mat4x4f, matrix: mat4x4f, first_masks: f32, masking: MaskingFactors) -> mat4x4f {
    return mat4x4f(
        distortion(coefficients[0], matrix[0], vec4f(first_masks, 1.0, 1.0, 1.0), masking),
        distortion(coefficients[1], matrix[1], vec4f(1.0), masking),
        distortion(coefficients[2], matrix[2], vec4f(1.0), masking),
        distortion(coefficients[3], matrix[3], vec4f(1.0), masking),
    );
}

fn store_quadrant(corner: vec2u, quadrant: mat4x4f) {
    textureStore(distortion_out, corner, quadrant[0]);
    textureStore(distortion_out, corner + vec2u(0u, 1u), quadrant[1]);
    textureStore(distortion_out, corner + vec2u(0u, 2u), quadrant[2]);
    textureStore(distortion_out, corner + vec2u(0u, 3u), quadrant[3]);
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= block_count()) {
        return;
    }
    let coefficients = dct(luma_block(id.xy));
    let masking = MaskingFactors(luminance_masking(coefficients.top_left[0].x), quantiser_step(8u * id.xy) / 16.0);
    let change = inverse_dct(Block(
        quadrant_distortion(coefficients.top_left, INTRA_MATRIX.top_left, 0.0, masking),
        quadrant_distortion(coefficients.top_right, INTRA_MATRIX.top_right, 1.0, masking),
        quadrant_distortion(coefficients.bottom_left, INTRA_MATRIX.bottom_left, 1.0, masking),
        quadrant_distortion(coefficients.bottom_right, INTRA_MATRIX.bottom_right, 1.0, masking),
    ));
    let corner = id.xy * vec2u(2u, 8u);
    store_quadrant(corner, change.top_left);
    store_quadrant(corner + vec2u(1u, 0u), change.top_right);
    store_quadrant(corner + vec2u(0u, 4u), change.bottom_left);
    store_quadrant(corner + vec2u(1u, 4u), change.bottom_right);
}
