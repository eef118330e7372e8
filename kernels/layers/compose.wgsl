// Applies a decoded enhancement layer to the base layer, which gives what the viewer sees.
// One invocation per pixel, on the client, and on the server for `--recon`.

#import layers/enhancement

var base_picture: texture_2d<f32>;
// The bytes of an I420 frame, in rows as wide as the picture. BT.709, limited range.
var decoded: texture_2d<u32>;
var composed_out: texture_storage_2d<rgba8unorm, write>;

fn byte_at(index: u32, width: u32) -> f32 {
    return f32(textureLoad(decoded, vec2u(index % width, index / width), 0).x);
}

fn chroma_at(place: vec2i, size: vec2u) -> vec2f {
    let inside = vec2u(clamp(place, vec2i(0), vec2i(size / 2u) - 1));
    let pixels = size.x * size.y;
    let index = pixels + inside.y * (size.x / 2u) + inside.x;
    return vec2f(byte_at(index, size.x), byte_at(index + pixels / 4u, size.x));
}

// Chroma is sited on the left column and between the rows.
fn interpolated_chroma(pixel: vec2u, size: vec2u) -> vec2f {
    let position = 0.5 * vec2f(pixel) - vec2f(0.0, 0.25);
    let corner = vec2i(floor(position));
    let blend = fract(position);
    let upper = mix(chroma_at(corner, size), chroma_at(corner + vec2i(1, 0), size), blend.x);
    let lower = mix(chroma_at(corner + vec2i(0, 1), size), chroma_at(corner + 1, size), blend.x);
    return mix(upper, lower, blend.y);
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(composed_out);
    if any(id.xy >= size) {
        return;
    }
    let luma = (f32(textureLoad(decoded, id.xy, 0).x) - 16.0) / 219.0;
    let chroma = (interpolated_chroma(id.xy, size) - 128.0) / 224.0;
    let enhancement = luma + mat2x3f(0.0, -0.187324, 1.8556, 1.5748, -0.468124, 0.0) * chroma;
    textureStore(composed_out, id.xy, vec4f(enhanced(textureLoad(base_picture, id.xy, 0).rgb, enhancement), 1.0));
}
