// Finds the weight that follows a fade: the one that gives the last frame this one's mean and contrast.
// Motion changes those too, so it is used only if it brings the coarse search's matches closer.

#import h264/frame

// Over the small pictures: the sum of the samples, and a sixteenth of that of their squares about 128.
// This frame's come first. Then the matches' differences without the weight, and with it.
var<storage, read_write> fade_sums: array<atomic<u32>, 6>;

// Its scale and its offset, as `wgsl/h264/weights.wgsl` has them.
fn likely_weight() -> vec2i {
    let count = f32(frame.macroblocks.x * frame.macroblocks.y);
    let means = vec2f(vec2u(atomicLoad(&fade_sums[0]), atomicLoad(&fade_sums[2]))) / (16.0 * count);
    let squares = vec2f(vec2u(atomicLoad(&fade_sums[1]), atomicLoad(&fade_sums[3]))) / count;
    let variances = max(squares - (means - 128.0) * (means - 128.0), vec2f(1.0));
    let exact = clamp(128.0 * sqrt(variances.x / variances.y), 32.0, 254.0);
    let scale = select(round(exact), 2.0 * round(exact / 2.0), exact > 128.0);
    return vec2i(vec2f(scale, clamp(round(means.x - means.y * scale / 128.0), -128.0, 127.0)));
}

fn chosen_weight() -> vec2i {
    const LEAST_GAIN = 0.97; // Empirical: bench encoder.
    let pays = f32(atomicLoad(&fade_sums[5])) < LEAST_GAIN * f32(atomicLoad(&fade_sums[4]));
    return select(vec2i(128, 0), likely_weight(), pays);
}
