// Resolves the edges of the pixels that were shaded, and tone maps them.
// One invocation per shaded fragment. A second one leaves its pixel to the main one.

#import render/features
#import render/view/fragments
#import render/view/radiance

override TONE_MAP: u32;
override KNOWS_SHADOWS = true;

var fragment_radiance: texture_2d<u32>;
var known_shadows: texture_storage_2d<r32uint, read_write>;
var second_shadows: texture_2d<u32>;
// sRGB-coded. Alpha is a packed slope over 31: the display codes per radian that the view turns.
var picture_out: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(QUEUE_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, QUEUE_GROUP, lane);
    if slot >= listed_count.count || (listed_entry(slot) & SECOND_FRAGMENT) != 0u {
        return;
    }
    let pixel = unpack_pixel(listed_entry(slot));
    let color = compose(fragment_radiance, pixel, TONE_MAP);
    var slope = 0u;
    if HAS_GLOSS || HAS_BTFS {
        let light = luminance(color.radiance.rgb);
        slope = pack_slope(
            unpack_slope(f32(color.view_slope)) * (light + SLOPE_FLOOR) / light_per_code(light, TONE_MAP),
        );
    }
    textureStore(picture_out, pixel, vec4f(over_background(color.displayed), f32(slope) / 31.0));
    if KNOWS_SHADOWS && radiance_in(fragment_radiance, pixel).samples != ALL_SAMPLES {
        textureStore(known_shadows, pixel, textureLoad(known_shadows, pixel) & textureLoad(second_shadows, pixel, 0));
    }
}
