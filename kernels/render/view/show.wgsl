// Draws one of the frame's maps in false colour, with its legend; see `src/render/view/show.rs`.
// One invocation per pixel.

#import display
#import motion
#import render/view/visibility
#import render/view/history
#import render/lights/irradiance
#import render/view/thresholds

const MAP_THRESHOLDS = 0u;
const MAP_CUT = 1u;
const MAP_MOTION = 2u;
const MAP_ERROR = 3u;
const MAP_QP = 4u;
const MAP_REUSE = 5u;
// Motion of this many pixels a frame has the full colour.
const FULL_MOTION = 8.0;

override MAP: u32;
override TONE_MAP: u32;

// Its top row is the colour scale.
var legend: texture_2d<f32>;
var picture: texture_2d<f32>;
var fragment_irradiance: texture_2d<u32>;
var tile_decisions: texture_2d<u32>;
var motion_field: texture_2d<u32>;
var quantiser_map: texture_2d<i32>;
// For the error map: a packed `CutResult` per fragment, from much finer lightcuts.
var reference_indirect: texture_2d<u32>;
var shown_out: texture_storage_2d<rgba8unorm, write>;
var<storage, read_write> pixels_over_threshold: atomic<u32>;

fn scale_color(position: f32) -> vec3f {
    return textureLoad(legend, vec2u(u32(saturate(position) * f32(textureDimensions(legend).x - 1u)), 0u), 0).rgb;
}

fn log_scale_color(value: f32, low: f32, high: f32) -> vec3f {
    return scale_color(log2(max(value, low) / low) / log2(high / low));
}

// The main fragment's lighting error, in thresholds. Zero where there is no threshold yet.
fn relative_error(pixel: vec2u) -> f32 {
    let threshold = threshold_at(pixel);
    let ours = unpack_irradiance(textureLoad(fragment_irradiance, pixel, 0).xy).color;
    let truth = unpack_cut_result(textureLoad(reference_indirect, pixel, 0));
    let is_judged = threshold > 0.0 && !is_background(fragment_at(pixel, false));
    return select(0.0, abs(luminance(ours - truth.light.color)) * truth.reflectance / threshold, is_judged);
}

fn map_color(pixel: vec2u) -> vec3f {
    switch MAP {
        case MAP_THRESHOLDS: {
            return log_scale_color(
                threshold_at(pixel) / max(shown_luminance(textureLoad(picture, pixel, 0).rgb, TONE_MAP), 1e-9),
                0.01,
                1.0,
            );
        }
        case MAP_CUT: {
            let clusters = exp2(10.0 * unpack_irradiance(textureLoad(fragment_irradiance, pixel, 0).xy).cut_size);
            return log_scale_color(select(clusters, 0.0, is_background(fragment_at(pixel, false))), 10.0, 1000.0);
        }
        case MAP_MOTION: {
            let motion = unpack_motion(textureLoad(motion_field, pixel, 0).x);
            let hue = scale_color(fract(atan2(-motion.offset.y, 1e-9 - motion.offset.x) / (2.0 * PI)));
            return select(hue * sqrt(saturate(length(motion.offset) / FULL_MOTION)), vec3f(1.0), motion.disoccluded);
        }
        case MAP_ERROR: {
            let error = relative_error(pixel);
            if error > 1.0 {
                atomicAdd(&pixels_over_threshold, 1u);
            }
            return log_scale_color(error, 0.1, 10.0);
        }
        case MAP_REUSE: {
            let decision = unpack_decision(textureLoad(tile_decisions, pixel / REUSE_TILE, 0).x);
            let grey = luminance(textureLoad(picture, pixel, 0).rgb);
            return scale_color(0.5 * (f32(decision.kept != 0xffffu) + f32(decision.kept == 0u))) * (0.4 + 0.6 * grey);
        }
        case MAP_QP, default: {
            return scale_color(f32(textureLoad(quantiser_map, pixel >> vec2u(4u), 0).x) / 50.0);
        }
    }
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= camera.size) {
        return;
    }
    let zoom = max(camera.size.y / 540u, 1u);
    let size = vec2i(textureDimensions(legend));
    let place = vec2i(i32(id.x / zoom) - 4, size.y + 3 - i32((camera.size.y - 1u - id.y) / zoom));
    let key = textureLoad(legend, clamp(place, vec2i(0), size - 1), 0).rgb;
    textureStore(
        shown_out, id.xy, vec4f(select(map_color(id.xy), key, all(place >= vec2i(0)) && all(place < size)), 1.0),
    );
}
