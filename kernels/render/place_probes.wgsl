// Puts the probes on what this frame shows, and lights them.
// One invocation per probe.

#import faults
#import render/probes
#import render/samples

// A triangle plus one, then what `light_probe` gave.
var probes_out: texture_storage_2d<rgba32uint, write>;

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(probes_out)) {
        let number = sample_number(probe_pixel(camera, id.xy), i32(probe_sample(id.xy)));
        textureStore(probes_out, id.xy, vec4u(number, light_probe(camera, id.xy, number), 0u));
    }
    check_loop_budget();
}
