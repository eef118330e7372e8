// What the two visibility passes share.

#import step
#import render/decals

// The target is not multisampled. Each step draws one sample, with the picture moved so that the
// sample lies at its pixel's centre.
override SAMPLES_IN_QUADRANTS = false;

fn corner_clip_position(corner: u32) -> vec4f {
    var eye = camera;
    if SAMPLES_IN_QUADRANTS {
        eye.center += 0.5 - centroid(1u << dispatch_step.index);
    }
    return corner_in_view(eye, corner);
}
