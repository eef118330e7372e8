// Finds each pixel's surface in the previous frame. That gives the encoder its motion vector, and
// the lighting the threshold to work to (Render2MPEG section 5.3).
// One invocation per pixel.

#import motion
#import render/budget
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
var previous_budgets: texture_2d<u32>;
var previous_thresholds: texture_2d<f32>;
var motion_out: texture_storage_2d<r32uint, write>;
var budgets_out: texture_storage_2d<rgba32uint, write>;

// A surface as it was, in the previous camera's view space unless said. The background has no normal.
struct Former {
    position: vec3f,
    normal: vec3f,
    scene_normal: vec3f,
    is_background: bool,
}

fn shows_same_surface(pixel: vec2i, former: Former) -> bool {
    let inside = clamp(pixel, vec2i(0), vec2i(camera.size) - 1);
    let surface = unpack_budget(textureLoad(previous_budgets, inside, 0));
    let offset = view_ray(previous_camera, vec2f(inside) + 0.5) * surface.depth - former.position;
    let is_in_plane = abs(dot(offset, former.normal)) * camera.focal_length < 3.0 * former.position.z;
    let faces_alike = dot(unpack_direction(surface.normal), former.scene_normal) > 0.8;
    return select(is_in_plane && faces_alike && surface.normal != 0u, surface.normal == 0u, former.is_background) && all(pixel == inside);
}

// The nearest of the four old pixels around `place` that shows the same surface, or -1.
fn old_pixel(place: vec2f, former: Former) -> vec2i {
    let nearest = round(place);
    let towards = vec2i(sign(place - nearest));
    for (var tried = 0; tried < 4; tried++) {
        let pixel = vec2i(nearest) + towards * vec2i(tried & 1, tried >> 1u);
        if shows_same_surface(pixel, former) {
            return pixel;
        }
    }
    return vec2i(-1);
}

@compute @workgroup_size(128, 2)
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
    let former = Former(then, to_view(previous_camera, normal), normal, is_background);
    let has_history = reprojection.has_history != 0u;
    let offset = select(vec2f(0.0), project(previous_camera, then) - project(camera, now), has_history && then.z > 0.0);

    let old_place = clamp(vec2f(pixel) + offset, vec2f(-2.0), vec2f(camera.size) + 1.0);
    let old = old_pixel(old_place, former);
    let was_seen = has_history && then.z > 0.0 && old.x >= 0;
    let stays = reprojection.compensates_motion == 0u;
    let carried = textureLoad(previous_thresholds, select(max(old, vec2i(0)), vec2i(pixel), stays), 0).x;
    let threshold = select(0.0, carried, was_seen || (stays && has_history));

    textureStore(motion_out, pixel, vec4u(pack_motion(Motion(offset, !was_seen))));
    let budget = Budget(threshold, reflectance_at(pixel), luminance(direct_light_at(pixel).rgb), now.z, place.w);
    textureStore(budgets_out, pixel, pack_budget(budget));
}
