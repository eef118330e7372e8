// Quantiser steps for a QP, with flat scaling lists (H.264 8.5.9).

#import h264/frame
#import h264/transform

struct Quantiser {
    // What the decoder multiplies a level by. For the 8x8 transform it holds for each quadrant.
    scale: Block,
    // The same as a step of the orthonormal coefficient, and its reciprocal.
    step: Block,
    inverse_step: Block,
    lambda: f32,
}

fn chroma_qp(macroblock_qp: i32) -> i32 {
    let luma_qp = max(macroblock_qp + frame.chroma_qp_offset, 0);
    // Chroma falls one further behind at each of these.
    let lags = step(vec4f(30.0, 34.0, 37.0, 39.0), vec4f(f32(luma_qp)))
        + step(vec4f(41.0, 43.0, 44.0, 46.0), vec4f(f32(luma_qp)))
        + step(vec4f(47.0, 49.0, 50.0, 51.0), vec4f(f32(luma_qp)));
    return luma_qp - i32(sum4(lags));
}

// The entry for `qp` of a table over QP 0 to 5. It doubles with every six.
fn scale_at(qp: i32, first_four: vec4f, last_two: vec2f) -> f32 {
    let phase = qp % 6;
    return pick(select(first_four, last_two.xyxy, phase >= 4), phase & 3) * f32(1 << u32(qp / 6));
}

fn quantiser_from(scale: Block, norms: vec4f, lambda: f32) -> Quantiser {
    let step = multiply(scale, outer(norms / 8.0));
    return Quantiser(scale, step, Block(1.0 / step[0], 1.0 / step[1], 1.0 / step[2], 1.0 / step[3]), lambda);
}

fn quantiser4(qp: i32, lambda: f32) -> Quantiser {
    let even = scale_at(qp, vec4f(10.0, 11.0, 13.0, 14.0), vec2f(16.0, 18.0));
    let odd = scale_at(qp, vec4f(16.0, 18.0, 20.0, 23.0), vec2f(25.0, 29.0));
    let mixed = scale_at(qp, vec4f(13.0, 14.0, 16.0, 18.0), vec2f(20.0, 23.0));
    let rows = mat2x4f(even, mixed, even, mixed, mixed, odd, mixed, odd);
    return quantiser_from(Block(rows[0], rows[1], rows[0], rows[1]), NORMS_4, lambda);
}

fn quantiser8(qp: i32, lambda: f32) -> Quantiser {
    let v0 = scale_at(qp, vec4f(20.0, 22.0, 26.0, 28.0), vec2f(32.0, 36.0));
    let v1 = scale_at(qp, vec4f(18.0, 19.0, 23.0, 25.0), vec2f(28.0, 32.0));
    let v2 = scale_at(qp, vec4f(32.0, 35.0, 42.0, 45.0), vec2f(51.0, 58.0));
    let v3 = scale_at(qp, vec4f(19.0, 21.0, 24.0, 26.0), vec2f(30.0, 34.0));
    let v4 = scale_at(qp, vec4f(25.0, 28.0, 33.0, 35.0), vec2f(40.0, 46.0));
    let v5 = scale_at(qp, vec4f(24.0, 26.0, 31.0, 33.0), vec2f(38.0, 43.0));
    let scale = Block(v0, v3, v4, v3, v3, v1, v5, v1, v4, v5, v2, v5, v3, v1, v5, v1);
    return quantiser_from(scale * 0.25, NORMS_8, lambda);
}
