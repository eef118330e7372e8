// What the perception kernels share; see `src/perception/mod.rs`.

struct PerceptionSettings {
    // No threshold is below this share of its pixel's luminance.
    relative_error: f32,
    // The budget for bias, in display codes, and the quantiser that it is for.
    bias: f32,
    qp: i32,
    // Mask with the coefficients that survive quantisation: the paper's first strategy.
    masks_with_quantised: u32,
    tone_map: u32,
}

// One threshold stands for a square of pixels whose side has this many bits.
override THRESHOLD_SHIFT = 0u;

override MODEL = MODEL_POOLED;
const MODEL_FIXED = 0u;
const MODEL_PAPER = 1u;
const MODEL_POOLED = 2u;

// Sums over the frame, in integers so that their order cannot matter.
struct FrameSums {
    // Of the blocks' DC coefficients.
    brightness: atomic<u32>,
    // Of the blocks' masking strengths in 64ths of a stop, above `-STRENGTH_RANGE`.
    strength: atomic<u32>,
    // Of the relative thresholds of one pixel in 64, in thousandths, and the number of those.
    threshold: atomic<u32>,
    threshold_samples: atomic<u32>,
}

const STRENGTH_RANGE = 8.0;

var<uniform> perception: PerceptionSettings;
var<storage, read_write> frame_sums: FrameSums;
// The encoder's QP per macroblock.
var quantiser_map: texture_2d<i32>;

// H.264's quantiser step, which is MPEG-2's `qscale`.
fn quantiser_step(pixel: vec2u) -> f32 {
    return 0.625 * exp2(f32(textureLoad(quantiser_map, pixel >> vec2u(4u), 0).x) / 6.0);
}

fn mean_strength(blocks: vec2u) -> f32 {
    return f32(atomicLoad(&frame_sums.strength)) / (64.0 * f32(blocks.x * blocks.y)) - STRENGTH_RANGE;
}
