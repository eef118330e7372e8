// Which vectors are legal, and about what they take to write.

#import h264/frame
#import h264/macroblock
#import h264/weights

fn usable_references() -> i32 {
    return select(frame.references, 1, is_weighted());
}

// The nearest that the level, the references at hand and an intra refresh allow.
fn legal_word(macroblock: vec2i, inter: Inter) -> u32 {
    // The first intra column was clean in the last frame too, but for the eight pixels that
    // deblocking and interpolation reach into it.
    let clean = ((frame.intra_columns.x - macroblock.x) * 16 - 8) * 4;
    let most = frame.vector_limit - 1;
    let right = select(most.x, min(most.x, clean), macroblock.x < frame.intra_columns.x);
    return pack_inter(clamp(inter, Inter(-frame.vector_limit, 0), Inter(right, most.y, usable_references() - 1)));
}

// What a reference's index takes more than the first one's.
fn reference_bits(reference: i32) -> f32 {
    const SECOND_BITS = 1.6; // Empirical: bench encoder.
    const FURTHER_BITS = 0.4; // Empirical: bench encoder.
    return select(0.0, SECOND_BITS + FURTHER_BITS * f32(reference - 1), reference > 0);
}

// What differences from a predicted vector's component take more than no difference.
fn difference_bits(differences: vec4i) -> vec4f {
    const NONZERO_BITS = 2.5; // Empirical: bench encoder.
    const DOUBLING_BITS = 1.75; // Empirical: bench encoder.
    let doublings = vec4f(bitcast<vec4i>(vec4f(abs(differences)))) * exp2(-23.0) - 127.0;
    return select(vec4f(0.0), NONZERO_BITS + DOUBLING_BITS * doublings, differences != vec4i(0));
}

// Against each of four packed vectors.
fn vector_bits(vector: vec2i, predicted: vec4u) -> vec4f {
    let x = bitcast<vec4i>(predicted << vec4u(16u)) >> vec4u(16u);
    let y = bitcast<vec4i>(predicted) >> vec4u(16u);
    return difference_bits(vector.x - x) + difference_bits(vector.y - y);
}
