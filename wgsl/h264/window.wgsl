// Reading block planes at any pixel position, inside the picture or not.

#import h264/block

// The block at `texel` of the plane that spans `first` to `last`, whose edge samples go on for ever.
fn extended_block(planes: texture_2d<u32>, texel: vec2i, first: vec2i, last: vec2i) -> Packed {
    var rows = textureLoad(planes, clamp(texel, first, last), 0);
    rows = select(rows, vec4u(select(rows.x, rows.w, texel.y > last.y)), texel.y < first.y || texel.y > last.y);
    let edge = select(rows & vec4u(255u), rows >> vec4u(24u), texel.x > last.x);
    return select(rows, edge * 0x01010101u, texel.x < first.x || texel.x > last.x);
}

// The four rows that start `offset` (0 to 3) rows into `upper`.
fn slide_down(upper: Packed, lower: Packed, offset: i32) -> Packed {
    let head = select(upper, vec4u(upper.zw, lower.xy), offset >= 2);
    let next = select(lower.x, lower.z, offset >= 2);
    return select(head, vec4u(head.yzw, next), (offset & 1) == 1);
}

// The four columns that start `offset` (0 to 3) columns into `left`.
fn slide_right(left: Packed, right: Packed, offset: i32) -> Packed {
    let bits = u32(offset) * 8u;
    // In two steps, because a shift by 32 would wrap.
    return (left >> vec4u(bits)) | ((right << vec4u(1u)) << vec4u(31u - bits));
}
