// Between exposed linear light and the codes that a display is sent.

#import math

// Values of `tone_map`.
const TONE_MAP_CLIP = 0u;
const TONE_MAP_NEUTRAL = 1u;

// The neutral curve leaves colours alone up to here, then bends towards white.
const SHOULDER = 0.7;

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
    let room = 1.0 - SHOULDER;
    let bent = 1.0 - room * room / max(light - SHOULDER + room, room);
    return select(min(light, 1.0), bent, tone_map == TONE_MAP_NEUTRAL && light > SHOULDER);
}

// Its inverse. White stands for any light above a limit, and gives that limit.
fn inverse_tone_curve(displayed: f32, tone_map: u32) -> f32 {
    let room = 1.0 - SHOULDER;
    let unbent = room * room / max(1.0 - displayed, 0.01) + SHOULDER - room;
    return select(displayed, unbent, tone_map == TONE_MAP_NEUTRAL && displayed > SHOULDER);
}

// Displayed light for exposed light. The neutral curve keeps hues, and pales what it compresses.
fn tone_mapped(light: vec3f, tone_map: u32) -> vec3f {
    let peak = max(max_component(light), 1e-12);
    let new_peak = tone_curve(peak, tone_map);
    let desaturation = 1.0 - 1.0 / (1.0 + 0.15 * (peak - new_peak));
    let neutral = mix(light * (new_peak / peak), vec3f(new_peak), desaturation);
    return select(saturate(light), neutral, tone_map == TONE_MAP_NEUTRAL);
}

// The exposed luminance that a pixel's codes stand for.
fn shown_luminance(coded: vec3f, tone_map: u32) -> f32 {
    return inverse_tone_curve(luminance(srgb_decode(coded)), tone_map);
}

// The change in exposed luminance that moves a pixel of luminance `light` by one code in 255.
fn light_per_code(light: f32, tone_map: u32) -> f32 {
    let displayed = tone_curve(light, tone_map);
    // Two square roots give the power of 7/12 to within 12%, for a fraction of its cost.
    let root = sqrt(displayed);
    let srgb_slope = max(2.275 * root * (0.58 + 0.42 * sqrt(root)), 1.0 / 12.92);
    let past_shoulder = max(light - SHOULDER, 0.0) / (1.0 - SHOULDER) + 1.0;
    let tone_slope = select(max(light, 1.0), min(past_shoulder * past_shoulder, 4.0 * light + 1.0), tone_map == TONE_MAP_NEUTRAL);
    return srgb_slope * tone_slope / 255.0;
}
