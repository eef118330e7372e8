// A pinhole camera. Pixel coordinates run right and down, with centres at halves.

struct Camera {
    position: vec3f,
    // In pixels, down the picture. Across it, it is `stretch` times as long.
    focal_length: f32,
    right: vec3f,
    stretch: f32,
    down: vec3f,
    forward: vec3f,
    // The pixel that `forward` points at.
    center: vec2f,
    size: vec2u,
}

var<uniform> camera: Camera;

// Stands for the depth of the background.
const FAR_AWAY = 1e9;
const NEAR_PLANE = 5e-5;

// Where a pixel's samples lie in it: the standard pattern of four.
const SAMPLES_X = vec4f(0.375, 0.875, 0.125, 0.625);
const SAMPLES_Y = vec4f(0.125, 0.375, 0.625, 0.875);

// The middle of the samples whose bits are set.
fn centroid(bits: u32) -> vec2f {
    let is_covered = vec4f((vec4u(bits) & vec4u(1u, 2u, 4u, 8u)) != vec4u(0u));
    return vec2f(dot(is_covered, SAMPLES_X), dot(is_covered, SAMPLES_Y)) / max(dot(is_covered, vec4f(1.0)), 1.0);
}

fn focal_lengths(eye: Camera) -> vec2f {
    return eye.focal_length * vec2f(eye.stretch, 1.0);
}

// A vector's parts along right, down and forward.
fn to_view(eye: Camera, vector: vec3f) -> vec3f {
    return vec3f(dot(vector, eye.right), dot(vector, eye.down), dot(vector, eye.forward));
}

// The view-space point at depth 1 behind a pixel position.
fn view_ray(eye: Camera, pixel: vec2f) -> vec3f {
    return vec3f((pixel - eye.center) * (1.0 / focal_lengths(eye)), 1.0);
}

// The same in the scene's axes.
fn pixel_ray(eye: Camera, pixel: vec2f) -> vec3f {
    return mat3x3f(eye.right, eye.down, eye.forward) * view_ray(eye, pixel);
}

// The pixel position of a view-space point in front of the camera.
fn project(eye: Camera, in_view: vec3f) -> vec2f {
    return eye.center + in_view.xy * (focal_lengths(eye) / max(in_view.z, 1e-9));
}

// For the rasteriser. Depth is reversed and has no far limit.
fn clip_position(eye: Camera, position: vec3f) -> vec4f {
    let in_view = to_view(eye, position - eye.position);
    let xy = (in_view.xy * focal_lengths(eye) + eye.center * in_view.z) * 2.0 / vec2f(eye.size) - in_view.z;
    return vec4f(xy.x, -xy.y, NEAR_PLANE, in_view.z);
}
