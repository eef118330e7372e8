// Between exposed linear light and the codes that a display is sent.

#import math

// Values of `tone_map`.
const TONE_MAP_CLIP = 0u;
const TONE_MAP_NEUTRAL = 1u;
const TONE_MAP_PBR_NEUTRAL = 2u;

// Both neutral curves leave colours alone up to a shoulder, and then bend towards white. That of Khronos
// first takes off what a dielectric reflects of a white surround ("PBR Neutral Tone Mapper Specification").
const DIELECTRIC_GLARE = 0.04;
const DESATURATION = 0.15;

fn shoulder_of(tone_map: u32) -> f32 {
    return select(0.7, 0.8 - DIELECTRIC_GLARE, tone_map == TONE_MAP_PBR_NEUTRAL);
}

// What is taken off a colour whose least channel is `least`.
fn toe_offset(least: f32, tone_map: u32) -> f32 {
    let x = min(least, 2.0 * DIELECTRIC_GLARE);
    return select(0.0, x - x * x * (0.25 / DIELECTRIC_GLARE), tone_map == TONE_MAP_PBR_NEUTRAL);
}

fn bent(light: f32, tone_map: u32) -> f32 {
    let shoulder = shoulder_of(tone_map);
    let room = 1.0 - shoulder;
    let curved = 1.0 - room * room / max(light - shoulder + room, room);
    return select(min(light, 1.0), curved, (tone_map != TONE_MAP_CLIP) & (light > shoulder));
}

fn srgb_encode(linear: vec3f) -> vec3f {
    let curved = 1.055 * pow(max(linear, vec3f(1e-6)), vec3f(1.0 / 2.4)) - 0.055;
    return select(curved, 12.92 * linear, linear < vec3f(0.0031308));
}

fn srgb_decode(coded: vec3f) -> vec3f {
    let curved = pow(max((coded + 0.055) * (1.0 / 1.055), vec3f(1e-6)), vec3f(2.4));
    return select(curved, coded * (1.0 / 12.92), coded <= vec3f(0.04045));
}

// The tone curve for grey, from exposed light to displayed light.
fn tone_curve(light: f32, tone_map: u32) -> f32 {
    return bent(light - toe_offset(light, tone_map), tone_map);
}

// Its inverse. White stands for any light above a limit, and gives that limit.
fn inverse_tone_curve(displayed: f32, tone_map: u32) -> f32 {
    let shoulder = shoulder_of(tone_map);
    let room = 1.0 - shoulder;
    let curved = room * room / max(1.0 - displayed, 0.01) + shoulder - room;
    let unbent = select(displayed, curved, (tone_map != TONE_MAP_CLIP) & (displayed > shoulder));
    let lifted = select(unbent + DIELECTRIC_GLARE, sqrt(4.0 * DIELECTRIC_GLARE * unbent), unbent < DIELECTRIC_GLARE);
    return select(unbent, lifted, tone_map == TONE_MAP_PBR_NEUTRAL);
}

// Displayed light for exposed light. The neutral curves keep hues, and pale what they compress.
fn tone_mapped(light: vec3f, tone_map: u32) -> vec3f {
    let color = light - toe_offset(-max_component(-light), tone_map);
    let peak = max(max_component(color), 1e-12);
    let new_peak = bent(peak, tone_map);
    let desaturation = 1.0 - 1.0 / (1.0 + DESATURATION * (peak - new_peak));
    let neutral = mix(color * (new_peak / peak), vec3f(new_peak), desaturation);
    return select(neutral, saturate(light), tone_map == TONE_MAP_CLIP);
}

// The exposed luminance that a pixel's codes stand for.
fn shown_luminance(coded: vec3f, tone_map: u32) -> f32 {
    return inverse_tone_curve(luminance(srgb_decode(coded)), tone_map);
}

// The change in exposed luminance that moves a pixel of luminance `light` by one code in 255.
fn light_per_code(light: f32, tone_map: u32) -> f32 {
    // A toe flattens only greys, and a colour beside them keeps its slope. So it is left out.
    let displayed = bent(light, tone_map);
    // Two square roots give the power of 7/12 to within 12%, for a fraction of its cost.
    let root = sqrt(displayed);
    let srgb_slope = max(2.275 * root * (0.58 + 0.42 * sqrt(root)), 1.0 / 12.92);
    let past_shoulder = max(light - shoulder_of(tone_map), 0.0) / (1.0 - shoulder_of(tone_map)) + 1.0;
    let tone_slope = select(
        max(light, 1.0), min(past_shoulder * past_shoulder, 4.0 * light + 1.0), tone_map != TONE_MAP_CLIP,
    );
    return srgb_slope * tone_slope / 255.0;
}
