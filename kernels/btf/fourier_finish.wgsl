// The last pass of the inverse transform, which also packs the scored texels into tiles.
// One invocation per RADIX values of a channel.

#import btf/batch
#import btf/fourier

var source: texture_2d_array<f32>;

fn load_value(position: vec2u, layer: u32) -> vec4f {
    return textureLoad(source, position, layer, 0);
}

fn store_value(position: vec2u, layer: u32, value: vec4f) {
    store_filtered(position, layer, value.zwxy);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    run_fourier_pass(id);
}
