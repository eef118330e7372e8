// Both BTFs' images as planes of l, alpha and beta (BTF-CIELab section 4.1).
// One invocation per texel of a plane and per pair of images. A plane that is larger than the
// images continues them as they would tile, on both sides.

#import btf/batch
#import btf/cones

// Each image of the reference, followed by its counterpart.
var colors: texture_2d_array<f32>;
var planes: texture_storage_2d_array<rgba32float, write>;

// The mean in column 0 and half the difference in column 1.
fn respond(texel: vec2u, image: u32) -> mat2x3f {
    let reference = textureLoad(colors, texel, 2u * image, 0).rgb;
    let test = textureLoad(colors, texel, 2u * image + 1u, 0).rgb;
    let first = rgb_to_lalphabeta(reference);
    let second = rgb_to_lalphabeta(test);
    // Fused multiply-adds could leave a rounding error between equal colours.
    let difference = select(second - first, vec3f(0.0), all(reference == test));
    return mat2x3f(0.5 * (first + second), 0.5 * difference);
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let extent = textureDimensions(planes);
    if any(id.xy >= extent) {
        return;
    }
    // The far half of the margin wraps around to stand before the first texel.
    let is_before = 2u * id.xy >= extent + batch.size;
    let texel = select(id.xy, id.xy + extent * (batch.size - 1u), is_before) % batch.size;
    let first = transpose(respond(texel, 2u * id.z));
    let second = transpose(respond(texel, min(2u * id.z + 1u, batch.images - 1u)));
    textureStore(planes, id.xy, 3u * id.z, vec4f(first[0], second[0]));
    textureStore(planes, id.xy, 3u * id.z + 1u, vec4f(first[1], second[1]));
    textureStore(planes, id.xy, 3u * id.z + 2u, vec4f(first[2], second[2]));
}
