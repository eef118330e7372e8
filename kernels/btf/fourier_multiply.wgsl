// The first pass of the inverse transform, which also applies the spatial Gaussians and so turns
// three planes into seven channels (BTF-CIELab section 4.2).
// One invocation per RADIX values of a channel.

#import btf/channels
#import btf/fourier

var source: texture_2d_array<f32>;
// The five Gaussians' spectra in x, already divided by the number of texels.
var spectra: texture_2d_array<f32>;
var destination: texture_storage_2d_array<rgba32float, write>;

// With real and imaginary parts swapped, here and at the end, a forward transform is the inverse.
fn load_value(position: vec2u, layer: u32) -> vec4f {
    let channel = layer % CHANNELS;
    let value = textureLoad(source, position, layer / CHANNELS * 3u + channel_plane(channel), 0);
    return value.zwxy * textureLoad(spectra, position, channel_gaussian(channel), 0).x;
}

fn store_value(position: vec2u, layer: u32, value: vec4f) {
    textureStore(destination, position, layer, value);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    run_fourier_pass(id);
}
