// RGB bytes as block planes. One invocation per 8x8 pixels.

#import h264/from_rgb
#import h264/raw

fn pixel(at: vec2i) -> vec3f {
    let inside = clamp(at, vec2i(0), raw.size - 1);
    return unpack4x8unorm(four_bytes(raw.starts.x + inside.y * raw.row_bytes.x + inside.x * SAMPLE_BYTES)).rgb;
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    convert_block(vec2i(id.xy));
}
