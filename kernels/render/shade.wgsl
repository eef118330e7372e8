// Evaluates each queued fragment's material, and lights it with the lamps and the gathered light.
// One invocation per fragment.

#import faults
#import pairs
#import render/fragments
#import render/lamp_light

// Each texel begins with a packed `Irradiance`.
var fragment_irradiance: texture_2d<u32>;
var radiance_out: texture_storage_pairs;
var base_out: texture_storage_pairs;

// Gathered light makes a broad highlight, which changes by about this share per radian.
const GATHERED_SLOPE = 2.0;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= fragment_count.count {
        return;
    }
    let fragment = queued_fragment(slot);
    let texel = fragment_texel(fragment);
    let surface = surface_of(fragment);
    let seen = appearance_of(surface);
    let lamps = lamp_light(surface, seen);
    if HAS_BASE_LAYER {
        let base = seen.emitted + base_ambient_light(seen.lobes) + lamps.base;
        textureStore(base_out, texel, pack_radiance(Radiance(base, seen.opacity, fragment.samples, 0u)));
    }
    if IS_CLIENT {
        return;
    }

    let gathered = unpack_irradiance(textureLoad(fragment_irradiance, texel, 0).xy);
    let color = seen.emitted + lamps.radiance + reflected_irradiance(gathered, seen, surface.normal, surface.to_viewer);
    var view_slope = 0u;
    if HAS_GLOSS || HAS_BTFS {
        let glossy = seen.lobes.specular + seen.lobes.diffuse * f32(seen.measured.exists);
        let slope = lamps.view_slope + GATHERED_SLOPE / PI * luminance(glossy * gathered.color);
        view_slope = pack_slope(slope / (luminance(color) + SLOPE_FLOOR));
    }
    textureStore(radiance_out, texel, pack_radiance(Radiance(color, seen.opacity, fragment.samples, view_slope)));
    check_loop_budget();
}
