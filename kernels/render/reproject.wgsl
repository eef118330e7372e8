// Finds each pixel's surface in the previous frame. That gives the encoder its motion vector, and
// the lighting the threshold to work to (Render2MPEG section 5.3).
// One invocation per pixel.

#import motion
#import render/fragments
#import render/triangles

struct Reprojection {
    has_history: u32,
    // Without it, thresholds stay where they were on screen: the paper's first strategy.
    compensates_motion: u32,
    first_moving_triangle: u32,
}

override HAS_MOTION = true;

var<uniform> reprojection: Reprojection;
var<uniform> previous_camera: Camera;
// The moving triangles as they were, laid out as `corner_places` is.
var previous_corners: texture_2d<u32>;
// Depth, and a packed normal or zero for the background.
var previous_surfaces: texture_2d<u32>;
var previous_thresholds: texture_2d<f32>;
var surfaces_out: texture_storage_2d<rg32uint, write>;
var motion_out: texture_storage_2d<r32uint, write>;
var budgets_out: texture_storage_2d<rgba32float, write>;

// A surface in the previous camera's view space. The background has no normal.
struct Former {
    position: vec3f,
    normal: vec3f,
    is_background: bool,
}

// An old pixel's threshold times `weight`, and `weight`, if it showed the same surface.
fn old_sample(pixel: vec2i, weight: f32, former: Former) -> vec2f {
    let inside = clamp(pixel, vec2i(0), vec2i(camera.size) - 1);
    let surface = textureLoad(previous_surfaces, inside, 0).xy;
    let offset = view_ray(previous_camera, vec2f(inside) + 0.5) * bitcast<f32>(surface.x) - former.position;
    let is_in_plane = abs(dot(offset, former.normal)) * camera.focal_length < 3.0 * former.position.z;
    let faces_alike = dot(to_view(previous_camera, unpack_direction(surface.y)), former.normal) > 0.8;
    let is_same = select(is_in_plane && faces_alike && surface.y != 0u, surface.y == 0u, former.is_background);
    let share = select(0.0, weight + 1e-4, is_same && all(pixel == inside));
    return vec2f(textureLoad(previous_thresholds, inside, 0).x * share, share);
}

@compute @workgroup_size(16, 16)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let pixel = id.xy;
    if any(pixel >= camera.size) {
        return;
    }
    let place = textureLoad(fragment_places, pixel, 0);
    let is_background = place.w == 0u;
    var position = bitcast<vec3f>(place.xyz);
    var normal = unpack_direction(place.w);
    let sky_ray = pixel_ray(camera, vec2f(pixel) + 0.5) * FAR_AWAY;
    let now = to_view(camera, select(position - camera.position, sky_ray, is_background));

    if HAS_MOTION {
        let point = unpack_surface_point(textureLoad(fragment_direct, pixel, 0).zw);
        if point.triangle >= reprojection.first_moving_triangle {
            let before = triangle_in(previous_corners, point.triangle - reprojection.first_moving_triangle);
            position += position_on(before, point.barycentric) - position_on(triangle_at(point.triangle), point.barycentric);
            normal = smooth_normal(before, point.barycentric, face_normal(before, point.on_back));
        }
    }
    let then = to_view(previous_camera, select(position - previous_camera.position, sky_ray, is_background));
    let former = Former(then, to_view(previous_camera, normal), is_background);
    let has_history = reprojection.has_history != 0u;
    let offset = select(vec2f(0.0), project(previous_camera, then) - project(camera, now), has_history && then.z > 0.0);

    let old_place = clamp(vec2f(pixel) + offset, vec2f(-2.0), vec2f(camera.size) + 1.0);
    let corner = vec2i(floor(old_place));
    let far = old_place - floor(old_place);
    let near = 1.0 - far;
    let sum = old_sample(corner, near.x * near.y, former) + old_sample(corner + vec2i(1, 0), far.x * near.y, former)
        + old_sample(corner + vec2i(0, 1), near.x * far.y, former) + old_sample(corner + vec2i(1, 1), far.x * far.y, former);
    let was_seen = has_history && then.z > 0.0 && sum.y > 0.0;
    var threshold = select(0.0, sum.x / sum.y, was_seen);
    if reprojection.compensates_motion == 0u && has_history {
        threshold = textureLoad(previous_thresholds, pixel, 0).x;
    }

    textureStore(motion_out, pixel, vec4u(pack_motion(Motion(offset, !was_seen))));
    textureStore(surfaces_out, pixel, vec4u(bitcast<u32>(now.z), place.w, 0u, 0u));
    textureStore(budgets_out, pixel, vec4f(threshold, reflectance_at(pixel), luminance(direct_light_at(pixel).rgb), now.z));
}
