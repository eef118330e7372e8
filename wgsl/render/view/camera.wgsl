// A pinhole or an orthographic camera. Pixel coordinates run right and down, with centres at halves.
//
// An orthographic camera shows everything as large as a pinhole shows what lies at one depth. So both
// have a focal length, and only `apparent_depth` and the rays' origins tell them apart.

struct Camera {
    position: vec3f,
    // In pixels, down the picture. Across it, it is `stretch` times as long.
    focal_length: f32,
    right: vec3f,
    stretch: f32,
    down: vec3f,
    // That one depth, or zero for a pinhole.
    parallel_depth: f32,
    forward: vec3f,
    // The depth at which rays start. It is above zero.
    near: f32,
    // The pixel that `forward` points at.
    center: vec2f,
    size: vec2u,
}

var<uniform> camera: Camera;

// Stands for the depth of the background.
const FAR_AWAY = 1e9;
// The depths that the rasteriser keeps beyond an orthographic camera's near plane. Every scene fits.
const PARALLEL_RANGE = 8.0;

// Where a pixel's samples lie in it: the standard pattern of four.
const SAMPLES_X = vec4f(0.375, 0.875, 0.125, 0.625);
const SAMPLES_Y = vec4f(0.125, 0.375, 0.625, 0.875);

// The middle of the samples whose bits are set.
fn centroid(bits: u32) -> vec2f {
    let is_covered = vec4f((vec4u(bits) & vec4u(1u, 2u, 4u, 8u)) != vec4u(0u));
    return vec2f(dot(is_covered, SAMPLES_X), dot(is_covered, SAMPLES_Y)) / max(dot(is_covered, vec4f(1.0)), 1.0);
}

fn is_parallel(eye: Camera) -> bool {
    return eye.parallel_depth > 0.0;
}

// What a size at `depth` is divided by in the picture.
fn apparent_depth(eye: Camera, depth: f32) -> f32 {
    return select(depth, eye.parallel_depth, is_parallel(eye));
}

// The length that a pixel spans at a depth or a distance.
fn pixel_size_at(depth: f32) -> f32 {
    return apparent_depth(camera, depth) / camera.focal_length;
}

fn pixel_size_around(position: vec3f) -> f32 {
    return pixel_size_at(distance(position, camera.position));
}

// The angle between the rays of two neighbouring pixels.
fn pixel_angle() -> f32 {
    return f32(!is_parallel(camera)) / camera.focal_length;
}

fn focal_lengths(eye: Camera) -> vec2f {
    return eye.focal_length * vec2f(eye.stretch, 1.0);
}

// A vector's parts along right, down and forward.
fn to_view(eye: Camera, vector: vec3f) -> vec3f {
    return vec3f(dot(vector, eye.right), dot(vector, eye.down), dot(vector, eye.forward));
}

fn from_view(eye: Camera, in_view: vec3f) -> vec3f {
    return mat3x3f(eye.right, eye.down, eye.forward) * in_view;
}

// The view-space point at a depth behind a pixel position.
fn view_point(eye: Camera, pixel: vec2f, depth: f32) -> vec3f {
    return vec3f((pixel - eye.center) * (apparent_depth(eye, depth) / focal_lengths(eye)), depth);
}

// The same in the scene.
fn point_behind(pixel: vec2f, depth: f32) -> vec3f {
    return camera.position + from_view(camera, view_point(camera, pixel, depth));
}

// How a pixel's ray moves in view space for each unit of depth.
fn view_ray(eye: Camera, pixel: vec2f) -> vec3f {
    return vec3f((pixel - eye.center) * (f32(!is_parallel(eye)) / focal_lengths(eye)), 1.0);
}

// The same in the scene's axes.
fn pixel_ray(eye: Camera, pixel: vec2f) -> vec3f {
    return from_view(eye, view_ray(eye, pixel));
}

// The pixel position of a view-space point in front of the camera.
fn project(eye: Camera, in_view: vec3f) -> vec2f {
    return eye.center + in_view.xy * (focal_lengths(eye) / max(apparent_depth(eye, in_view.z), 1e-9));
}

// For the rasteriser. Its depth falls from 1 at the near plane, and a pinhole's has no far limit.
fn clip_position(eye: Camera, position: vec3f) -> vec4f {
    let in_view = to_view(eye, position - eye.position);
    let w = apparent_depth(eye, in_view.z);
    let xy = (in_view.xy * focal_lengths(eye) + eye.center * w) * 2.0 / vec2f(eye.size) - w;
    let z = select(eye.near, w * (1.0 - (in_view.z - eye.near) / PARALLEL_RANGE), is_parallel(eye));
    return vec4f(xy.x, -xy.y, z, w);
}

// The inverse depth that the rasteriser's stands for. Both are zero for the background.
fn drawn_inverse_depth(drawn: f32) -> f32 {
    let parallel = f32(drawn > 0.0) / (camera.near + (1.0 - drawn) * PARALLEL_RANGE);
    return select(drawn / camera.near, parallel, is_parallel(camera));
}
