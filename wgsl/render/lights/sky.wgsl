// The light from outside, as the background shows it.

#import math
#import render/features
#import render/lights/lamps

// Latitude and longitude, with a mean of 1, with blurred copies below; see
// `src/render/lights/sky.rs`. Alpha is the share of a texel that is no sun, since those are lamps.
var sky_map: texture_2d<f32>;
var sky_sampler: sampler;


pub const BLURRED_SKIES: f32 = 6.0;
pub const BLURRED_ROWS: f32 = 128.0;
// In radians. Each copy is blurred twice as far as the one before.
pub const FIRST_BLUR: f32 = 0.025;
// About the radius of our own sun.
const SHARP_BLUR = 0.005;

// What takes the map to exposed radiance, and the share of a circle by which it is turned.
fn sky_state() -> vec4f {
    return textureLoad(lamp_table, table_texel(1u + LAMP_TEXELS * lamp_count()), 0);
}

// Level 0 is the map itself.
fn sky_level(direction: vec3f, level: f32) -> vec4f {
    let state = sky_state();
    let height = f32(textureDimensions(sky_map).y);
    let own_rows = height - BLURRED_SKIES * BLURRED_ROWS;
    let rows = select(vec2f(own_rows + (level - 1.0) * BLURRED_ROWS, BLURRED_ROWS), vec2f(0.0, own_rows), level == 0.0);
    let row = rows.x + clamp(acos(clamp(direction.y, -1.0, 1.0)) / PI * rows.y, 0.5, rows.y - 0.5);
    let longitude = 0.5 + atan2(direction.x, -direction.z + 1e-12) / (2.0 * PI);
    return textureSampleLevel(sky_map, sky_sampler, vec2f(longitude + state.w, row / height), 0.0)
        * vec4f(state.rgb, 1.0);
}

fn sky_radiance(direction: vec3f) -> vec3f {
    if !HAS_SKY_MAP {
        return sky_state().rgb;
    }
    return sky_level(direction, 0.0).rgb;
}

// Its mean over a cone of about this radius. Only a sharp image has the suns, whose highlights stand
// for them in any other.
fn blurred_sky_radiance(direction: vec3f, radius: f32) -> vec3f {
    if !HAS_SKY_MAP {
        return sky_radiance(direction);
    }
    let level = clamp(log2(max(radius, 1e-6) / FIRST_BLUR) + 1.0, 0.0, BLURRED_SKIES - 0.01);
    let sharper = sky_level(direction, floor(level));
    let own = select(sharper.a, 1.0, radius < SHARP_BLUR);
    return mix(sharper.rgb * own, sky_level(direction, floor(level) + 1.0).rgb, fract(level));
}
