// The samples beside a block, which intra prediction starts from.

#import h264/block

fn bottom_row(rows: Packed) -> vec4f {
    return unpack_row(rows.w);
}

fn right_column(rows: Packed) -> vec4f {
    return vec4f(vec4i(rows >> vec4u(24u)));
}

// The mean of those sides that are used, each a sum of `length` samples.
fn mean_of_sides(sums: vec2f, used: vec2<bool>, length: f32) -> f32 {
    let weight = select(1.0, 0.5, all(used)) / length;
    return select(128.0, floor(dot(sums, vec2f(used)) * weight + 0.5), any(used));
}
