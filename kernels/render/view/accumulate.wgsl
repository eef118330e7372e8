// Adds one of a still's slightly shifted frames to their mean.
// One invocation per pixel. The step counts the frames before it.

#import step
#import render/view/defocus
#import render/view/outlines
#import render/view/radiance

override TONE_MAP: u32;

var fragment_radiance: texture_2d<u32>;
// The two parts of a `Composed`: radiance in the top half, and displayed light in the bottom half.
var means: texture_2d<f32>;
var means_out: texture_storage_2d<rgba32float, write>;

fn sharp_at(pixel: vec2u) -> vec4f {
    return compose(fragment_radiance, pixel, TONE_MAP).radiance;
}

fn with_outline(displayed: vec4f, pixel: vec2u) -> vec4f {
    if !HAS_OUTLINES {
        return displayed;
    }
    let line = outline_at(pixel);
    return mix(displayed, vec4f(srgb_decode(line.rgb), 1.0), line.a);
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < camera.size) {
        let below = id.xy + vec2u(0u, camera.size.y);
        let share = 1.0 / f32(dispatch_step.index + 1u);
        let radiance = mix(textureLoad(means, id.xy, 0), defocused(id.xy), share);
        let sharp = with_outline(compose(fragment_radiance, id.xy, TONE_MAP).displayed, id.xy);
        // A lens mixes light, so a highlight that it spreads stays bright.
        let blurred = with_outline(matted(radiance.rgb, radiance.a, TONE_MAP), id.xy);
        textureStore(means_out, id.xy, radiance);
        textureStore(
            means_out, below, select(mix(textureLoad(means, below, 0), sharp, share), blurred, lens.blur > 0.0),
        );
    }
}
