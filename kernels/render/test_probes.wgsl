// Lights the last frame's probes again, and says by how many display codes that changes its pixels.
// One invocation per probe.

#import faults
#import render/probes
#import render/radiance

override TONE_MAP: u32;
override HAS_CACHE = true;

var<uniform> previous_camera: Camera;
var probes: texture_2d<u32>;
// These two are still the last frame's.
var picture: texture_2d<f32>;
var lattice_light: texture_2d<u32>;
var changes_out: texture_storage_2d<r32float, write>;

// A pixel that was shown as black may have had this much light.
const BLACK = 0.002;
// A change by more than these shares of the light is a shadow's edge. A probe is twice as wide as a
// pixel, and may only touch an edge that a pixel has crossed.
const EDGE_SHARES = vec2f(0.03, 0.1); // Empirical: bench coupling moving.
const EDGE_GAIN = 2.5; // Empirical: bench coupling moving.

@compute @workgroup_size(64, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(probes)) {
        return;
    }
    let probe = textureLoad(probes, id.xy, 0);
    let pixel = probe_pixel(previous_camera, id.xy, 1u);
    let now = light_probe(previous_camera, id.xy, pixel, probe.x);
    let before = unpack_color(probe.y);
    let change = max_component(abs(unpack_color(now.x) - before));

    let shown = textureLoad(picture, pixel, 0);
    // The square is close enough to the sRGB curve for an estimate.
    let light = max_component(shown.rgb * shown.rgb);
    var irradiance = luminance(before);
    if HAS_CACHE {
        // The nearest point of the lattice may lie on another surface, so it counts for half.
        irradiance += 0.5 * luminance(unpack_color(textureLoad(lattice_light, (pixel + 1u) >> vec2u(2u), 0).x));
    }
    var codes = change * min((light + BLACK) / max(irradiance, 1e-9), 1.0 / PI) / light_per_code(light, TONE_MAP);
    let share = change / (max_component(before) + change + 1e-9);
    codes *= mix(1.0, EDGE_GAIN, smoothstep(EDGE_SHARES.x, EDGE_SHARES.y, share));
    if HAS_GLOSS || HAS_BTFS {
        // A highlight moves as much when its lamp turns as when the view does.
        let turn = distance(unpack_direction(now.y), unpack_direction(probe.z));
        codes += unpack_slope(31.0 * shown.a) * (turn + SLOPE_REACH * share);
    }
    textureStore(changes_out, id.xy, vec4f(max(min(codes, MAX_ERROR), bitcast<f32>(probe.w))));
    check_loop_budget();
}
