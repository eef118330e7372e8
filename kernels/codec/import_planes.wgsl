// YCbCr 4:2:0 bytes as block planes. Edge pixels fill the padding. One invocation per 4x4 block.

#import h264/planes
#import h264/raw

var planes: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let texel = vec2i(id.xy);
    let macroblocks = macroblocks_of_planes(textureDimensions(planes));
    if any(id.xy >= textureDimensions(planes)) {
        return;
    }
    let is_chroma = texel.y >= 4 * macroblocks.y;
    let is_cr = is_chroma && texel.x >= 2 * macroblocks.x;
    let last = (raw.size >> vec2u(u32(is_chroma))) - 1;
    let corner = min(4 * select(texel, texel - chroma_texel(vec2i(0), i32(is_cr), macroblocks), is_chroma), last);
    let step = select(1, SAMPLE_BYTES, is_chroma);
    let start = select(select(raw.starts.x, raw.starts.y, is_chroma), raw.starts.z, is_cr) + corner.x * step;
    let offsets = vec4u(min(vec4i(0, 1, 2, 3), vec4i(last.x - corner.x)) * step);
    var rows = vec4u();
    for (var row = 0; row < 4; row++) {
        let at = start + min(corner.y + row, last.y) * select(raw.row_bytes.x, raw.row_bytes.y, is_chroma);
        var words = vec4u(four_bytes(at));
        if SAMPLE_BYTES == 2 {
            words = select(words, vec4u(four_bytes(at + 4)), offsets >= vec4u(4u));
        }
        rows = vec4u(
            rows.yzw,
            dot((words >> (8u * (offsets & vec4u(3u)))) & vec4u(255u), vec4u(1u, 1u << 8u, 1u << 16u, 1u << 24u)),
        );
    }
    textureStore(planes, texel, rows);
}
