// `lamp_light` with the shadow maps' filtered shadows.

#import render/lamp_light

fn lamp_visibilities(sample: LampSample, surface: Surface) -> vec4f {
    return vec4f(lamp_visibility(sample.index, sample.lamp, sample.light, patch_of(surface)));
}
