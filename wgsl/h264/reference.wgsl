// Luma prediction at quarter pixels, from the planes of `codec/interpolate` (H.264 8.4.2.2.1).

#import h264/frame
#import h264/macroblock
#import h264/window

// Each 4x4 block has four texels, 2x2: its samples, and those half a pixel right, down and both.
// The slots of the ring lie one below the other.
var reference: texture_2d<u32>;

// Blocks around the picture. Beyond them no plane changes any more.
pub const REFERENCE_BORDER: i32 = 2;

// Of one slot, with its border.
fn reference_blocks() -> vec2i {
    return frame.macroblocks * 4 + 2 * REFERENCE_BORDER;
}

// Eight rows of one column of blocks.
fn reference_column(x: i32, ys: vec3i, offset: i32) -> array<Packed, 2> {
    let middle = textureLoad(reference, vec2i(x, ys.y), 0);
    return array(
        slide_down(textureLoad(reference, vec2i(x, ys.x), 0), middle, offset),
        slide_down(middle, textureLoad(reference, vec2i(x, ys.z), 0), offset),
    );
}

// The 8x8 block whose corner is at `position`, in half pixels.
fn half_pixel_block(position: vec2i, slot: i32) -> Packed8 {
    let first = (position >> vec2u(3u)) + REFERENCE_BORDER;
    let last = reference_blocks() - 1;
    let xs = clamp(first.x + vec3i(0, 1, 2), vec3i(0), vec3i(last.x)) * 2 + (position.x & 1);
    let ys = (clamp(first.y + vec3i(0, 1, 2), vec3i(0), vec3i(last.y)) + slot * (last.y + 1)) * 2 + (position.y & 1);
    let offset = (position >> vec2u(1u)) & vec2i(3);
    let left = reference_column(xs.x, ys, offset.y);
    let middle = reference_column(xs.y, ys, offset.y);
    let right = reference_column(xs.z, ys, offset.y);
    return Packed8(
        slide_right(left[0], middle[0], offset.x),
        slide_right(middle[0], right[0], offset.x),
        slide_right(left[1], middle[1], offset.x),
        slide_right(middle[1], right[1], offset.x),
    );
}

// Byte by byte, rounding up.
fn average(a: Packed, b: Packed) -> Packed {
    return (a | b) - (((a ^ b) >> vec4u(1u)) & vec4u(0x7f7f7f7fu));
}

// The prediction of the 8x8 block whose top left 4x4 block is `texel`.
fn predict_luma(texel: vec2i, inter: Inter) -> Packed8 {
    let slot = reference_slot(inter.z);
    let position = texel * 16 + inter.xy;
    let before = position >> vec2u(1u);
    let after = (position + 1) >> vec2u(1u);
    // Between four half-pixel samples, the two that were filtered in one direction are used.
    let is_crossed = ((before.x + before.y) & 1) == 0;
    let a = half_pixel_block(vec2i(before.x, select(before.y, after.y, is_crossed)), slot);
    let b = half_pixel_block(vec2i(after.x, select(after.y, before.y, is_crossed)), slot);
    return Packed8(average(a[0], b[0]), average(a[1], b[1]), average(a[2], b[2]), average(a[3], b[3]));
}
