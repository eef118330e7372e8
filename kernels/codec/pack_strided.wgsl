// Gathers a picture whose bytes lie at any strides into rows of RGBA. One invocation per pixel.

struct Strided {
    size: vec2u,
    // In bytes: where the first pixel lies, and the steps to the next row, pixel and channel.
    start: i32,
    strides: vec3i,
}

var<uniform> strided: Strided;
var<storage> strided_words: array<u32>;
var<storage, read_write> pixels_out: array<u32>;

fn byte_at(at: i32) -> u32 {
    return (strided_words[at >> 2u] >> (8u * u32(at & 3))) & 255u;
}

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < strided.size) {
        let at = strided.start + dot(vec2i(id.yx), strided.strides.xy) + vec3i(0, 1, 2) * strided.strides.z;
        pixels_out[id.y * strided.size.x + id.x] = byte_at(at.x) | (byte_at(at.y) << 8u) | (byte_at(at.z) << 16u);
    }
}
