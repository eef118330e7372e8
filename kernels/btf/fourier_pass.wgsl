// A plain pass of the Fourier transform. One invocation per RADIX values of a layer.

#import btf/fourier

var source: texture_2d_array<f32>;
var destination: texture_storage_2d_array<rgba32float, write>;

fn load_value(position: vec2u, layer: u32) -> vec4f {
    return textureLoad(source, position, layer, 0);
}

fn store_value(position: vec2u, layer: u32, value: vec4f) {
    textureStore(destination, position, layer, value);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    run_fourier_pass(id);
}
