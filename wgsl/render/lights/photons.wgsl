// Photons, and the Halton numbers that steer them. A path's numbers depend only on its index, so
// the same paths are traced for every frame and only real changes move any light.

#import math
#import queue

struct Photon {
    position: vec3f,
    path: u32,
    // Packed: where it flies next.
    direction: u32,
    // Packed, in `photon_settings.unit`, for its source's nominal strength.
    flux: u32,
    // The flux of its brightest channel, had no surface absorbed any.
    full_flux: f32,
}

struct PhotonSettings {
    scene_low: vec3f,
    paths: u32,
    scene_high: vec3f,
    source_count: u32,
    // The flux of an average photon when all lights are at their brightest.
    unit: f32,
    // How many landings of each path are kept for the host.
    surveyed_bounces: u32,
    // The median distance between neighbouring anchors.
    anchor_spacing: f32,
    // How many vertices of each path are kept.
    kept_vertices: u32,
}

var<uniform> photon_settings: PhotonSettings;

const PHOTON_GROUP = 64u;
// Deposits are summed as integers, so that their order cannot change the result. They take two
// words, since a photon aimed at a window may carry a billionth of one on the far ground.
const DEPOSIT_STEPS = 268435456.0;
const WORD_RANGE = 4294967296.0;

// Three bytes under the exponent of a float, as in Radiance's pictures.
fn pack_flux(flux: vec3f) -> u32 {
    // The factor keeps the largest byte from rounding up to 256.
    let exponent = bitcast<u32>(clamp(max_component(flux), 1e-30, 1e30) * 1.004) >> 23u;
    let bytes = vec3u(vec3i(min(flux * bitcast<f32>((261u - exponent) << 23u), vec3f(255.0)) + 0.5));
    return select(bytes.r | (bytes.g << 8u) | (bytes.b << 16u) | (exponent << 24u), 0u, all(bytes == vec3u(0u)));
}

fn unpack_flux(word: u32) -> vec3f {
    return vec3f(vec3i((vec3u(word) >> vec3u(0u, 8u, 16u)) & vec3u(255u)))
        * bitcast<f32>((max(word >> 24u, 8u) - 7u) << 23u);
}

const HALTON_BASES = array(2u, 3u, 5u, 7u, 11u, 13u, 17u, 19u, 23u, 29u, 31u, 37u, 41u, 43u);
const HALTON_DIMENSIONS = 14u;

// Each digit is shifted by a hash of those before it, which breaks up the lines that large bases
// form. Later dimensions gain nothing from stratification and are plain hashes.
fn halton(index: u32, dimension: u32) -> f32 {
    var bases = HALTON_BASES;
    let base = f32(bases[min(dimension, HALTON_DIMENSIONS - 1u)]);
    var rest = select(f32(index), 0.0, dimension >= HALTON_DIMENSIONS);
    var prefix = hash(dimension + 1u);
    var scale = 1.0;
    var value = 0.0;
    // Digits are exact in floats, which divide much faster than integers do.
    for (var reach = select(f32(photon_settings.paths), 0.0, dimension >= HALTON_DIMENSIONS); reach > 1.0;
        reach /= base) {
        let quotient = floor((rest + 0.5) / base);
        let digit = rest - quotient * base;
        let shifted = digit + floor(unit_float(prefix) * base);
        scale /= base;
        value += scale * select(shifted, shifted - base, shifted >= base);
        prefix = hash(prefix + u32(digit) + 1u);
        rest = quotient;
    }
    return min(value + scale * unit_float(hash(prefix + index)), 0.99999994);
}

fn halton_pair(index: u32, dimension: u32) -> vec2f {
    return vec2f(halton(index, dimension), halton(index, dimension + 1u));
}

fn direction_around(axis: vec3f, cosine: f32, turn: f32) -> vec3f {
    let sine = sqrt(max(1.0 - cosine * cosine, 0.0));
    return frame_around(axis) * vec3f(sine * cos(2.0 * PI * turn), sine * sin(2.0 * PI * turn), cosine);
}

fn diffuse_direction(normal: vec3f, random: vec2f) -> vec3f {
    return direction_around(normal, sqrt(1.0 - random.x), random.y);
}
