// Puts the probes on what this frame shows, and lights them.
// One invocation per probe.

#import faults
#import motion
#import render/probes
#import render/samples

var motion_field: texture_2d<u32>;
var lamp_changes: texture_2d<f32>;
// A triangle plus one, what `light_probe` gave, and the change that is expected to go on.
var probes_out: texture_storage_2d<rgba32uint, write>;

// The share of a probe's change that is charged again in the next frame, if it then sees less.
const PERSISTENCE = 0.6; // Empirical: bench coupling moving.

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < textureDimensions(probes_out)) {
        let pixel = probe_pixel(camera, id.xy, 0u);
        let number = sample_number(pixel, i32(probe_sample(id.xy)));
        let offset = unpack_motion(textureLoad(motion_field, pixel, 0).x).offset;
        let earlier = clamp(vec2i(id.xy) + vec2i(round(offset / vec2f(4.0, 2.0))), vec2i(0), vec2i(textureDimensions(probes_out)) - 1);
        let expected = PERSISTENCE * f32(reprojection.has_lamp_changes) * textureLoad(lamp_changes, earlier, 0).x;
        textureStore(probes_out, id.xy, vec4u(number, light_probe(camera, id.xy, pixel, number), bitcast<u32>(expected)));
    }
    check_loop_budget();
}
