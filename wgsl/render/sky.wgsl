// The light from outside, as the background shows it.

#import math

// Latitude and longitude, in exposed radiance. A uniform sky is one texel.
var sky_map: texture_2d<f32>;
var sky_sampler: sampler;

override HAS_SKY_MAP = true;

fn sky_radiance(direction: vec3f) -> vec3f {
    if !HAS_SKY_MAP {
        return textureLoad(sky_map, vec2u(0u), 0).rgb;
    }
    let pole = 0.5 / f32(textureDimensions(sky_map).y);
    let latitude = clamp(acos(clamp(direction.y, -1.0, 1.0)) / PI, pole, 1.0 - pole);
    let longitude = 0.5 + atan2(direction.x, -direction.z + 1e-12) / (2.0 * PI);
    return textureSampleLevel(sky_map, sky_sampler, vec2f(longitude, latitude), 0.0).rgb;
}
