// Copies the picture to the one that is shown, with the lens's blur and any outlines on it.
// One invocation per pixel. The step is 1 if there are outlines.

#import step
#import render/features
#import render/view/defocus
#import render/view/outlines

var picture: texture_2d<f32>;
var shown_out: texture_storage_2d<rgba8unorm, write>;

// Kept pixels have only their codes. Squares are close enough to light for a blur.
fn sharp_at(pixel: vec2u) -> vec4f {
    let codes = textureLoad(picture, pixel, 0);
    return codes * codes;
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if all(id.xy < camera.size) {
        var color = sqrt(defocused(id.xy));
        if HAS_OUTLINES && dispatch_step.index == 1u {
            let line = outline_at(id.xy);
            color = vec4f(mix(color.rgb, line.rgb, line.a), color.a);
        }
        textureStore(shown_out, id.xy, color);
    }
}
