// What one frame's shading and reflections work to; see `src/render/view/fragments.rs`.

#import display

struct ShadingSettings {
    // As in `CutSettings`.
    relative_error: f32,
    code_error: f32,
    tone_map: u32,
    share_below: f32,
    // Shifts the patterns of rays between the frames of a still.
    jitter: vec2f,
    // The most samples of a reflection.
    most_samples: u32,
    // In pixels of a small picture; see `CacheSettings::scale`.
    cell_scale: f32,
    // `HitTimes`.
    frame: u32,
    since_change: u32,
    since_jump: u32,
    // In thresholds: the error that may differ from pixel to pixel.
    noise_gain: f32,
}

var<uniform> shading_settings: ShadingSettings;

// The threshold of a pixel without history or masking.
fn plain_threshold(light: f32) -> f32 {
    return max(
        shading_settings.relative_error * light,
        shading_settings.code_error * light_per_code(light, shading_settings.tone_map),
    );
}

// In 0..1. It has no low frequencies, so the quantiser drops the noise that it brings
// ("Next Generation Post Processing in Call of Duty: Advanced Warfare").
fn pixel_noise(pixel: vec2u) -> f32 {
    return fract(
        52.9829189 * fract(dot(vec2f(vec2i(pixel)), vec2f(0.06711056, 0.00583715))) + shading_settings.jitter.x,
    );
}
