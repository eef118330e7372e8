// A picture as bytes in a buffer; see `src/codec/raw.rs`.

struct RawPicture {
    size: vec2i,
    // In bytes: where the first plane and the two of chroma start, and from each row to the next in the first and in
    // those.
    starts: vec3i,
    row_bytes: vec2i,
}

var<uniform> raw: RawPicture;
var<storage> raw_words: array<u32>;

// From one pixel to the next, or from one chroma sample to the next.
override SAMPLE_BYTES: i32;

// The four bytes from any place on. Those past the buffer's end are arbitrary.
fn four_bytes(at: i32) -> u32 {
    let shift = u32(at & 3) * 8u;
    let next = min(u32(at >> 2u) + 1u, arrayLength(&raw_words) - 1u);
    // In two steps, because a shift by 32 would wrap.
    return (raw_words[at >> 2u] >> shift) | ((raw_words[next] << 1u) << (31u - shift));
}
