// Sums the base layer's codes with random signs into a few buckets. The squared distance between
// two fingerprints estimates that between their pictures, so a client can check its own cheaply.
// One invocation per 8x8 pixels, on the server and on the client.

#import math

var base_picture: texture_2d<f32>;
var<storage, read_write> fingerprint: array<atomic<i32>>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(base_picture);
    var sum = 0;
    for (var index = 0u; index < 64u; index++) {
        let pixel = 8u * id.xy + vec2u(index & 7u, index >> 3u);
        let codes = vec3i(round(255.0 * textureLoad(base_picture, min(pixel, size - 1u), 0).rgb));
        let bits = vec3u(hash(pixel.x + (pixel.y << 16u))) & vec3u(1u, 2u, 4u);
        sum += select(0, dot(codes, select(vec3i(-1), vec3i(1), bits == vec3u(0u))), all(pixel < size));
    }
    atomicAdd(&fingerprint[hash(id.x + (id.y << 16u)) % arrayLength(&fingerprint)], sum);
}
