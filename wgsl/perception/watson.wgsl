// Luminance and contrast masking ("DCT quantization matrices visually optimized for individual
// images"; Render2MPEG equations 1 and 2).

#import perception/blocks
#import perception/state

const DISPLAY_GAMMA = 2.2;

// MPEG-2's default intra quantiser matrix.
const INTRA_MATRIX = Block(
    mat4x4f(8, 16, 19, 22, 16, 16, 22, 24, 19, 22, 26, 27, 22, 22, 26, 27),
    mat4x4f(26, 27, 29, 34, 27, 29, 34, 37, 29, 34, 34, 38, 29, 34, 37, 40),
    mat4x4f(22, 26, 27, 29, 26, 27, 29, 32, 26, 27, 29, 34, 27, 29, 35, 38),
    mat4x4f(32, 35, 40, 48, 35, 40, 48, 58, 38, 46, 56, 69, 46, 56, 69, 83),
);

// Equation 1, as a factor on the matrix. A DC of 8 is a mean luma of 1, which guards black.
fn luminance_masking(dc: f32) -> f32 {
    let blocks = block_count();
    let mean_dc = f32(atomicLoad(&frame_sums.brightness)) / f32(blocks.x * blocks.y);
    return pow(max(dc, 8.0) / max(mean_dc, 8.0), 0.649 * DISPLAY_GAMMA);
}

// Equation 2, as a factor on the thresholds of equation 1.
fn contrast_masking(coefficients: vec4f, thresholds: vec4f) -> vec4f {
    return pow(max(abs(coefficients) / thresholds, vec4f(1.0)), vec4f(0.7));
}
