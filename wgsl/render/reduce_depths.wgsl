// One level of a depth pyramid. The kernel supplies `source_size` and `source_depth`.

var depths_out: texture_storage_2d<r32float, write>;

// Stores the furthest of 4x4 depths.
fn reduce(texel: vec2u) {
    let last = source_size() - 1u;
    var furthest = 1.0;
    for (var y = 0u; y < 4u; y++) {
        let row = 4u * texel + vec2u(0u, y);
        let left = min(source_depth(min(row, last)), source_depth(min(row + vec2u(1u, 0u), last)));
        let right = min(source_depth(min(row + vec2u(2u, 0u), last)), source_depth(min(row + vec2u(3u, 0u), last)));
        furthest = min(furthest, min(left, right));
    }
    if all(texel < textureDimensions(depths_out)) {
        textureStore(depths_out, texel, vec4f(furthest));
    }
}
