// A torus covered with a compressed BTF, under one distant light and a dim sky.
// One invocation per pixel, with four rays. The torus lies around the y axis.

#import btf/material

struct Preview {
    // Columns: the camera's right, up and backward axes.
    camera: mat3x3f,
    to_light: vec3f,
    exposure: f32,
    // Copies of the BTF around the ring and around the tube.
    repeats: vec2f,
    // Each submission draws a band of rows.
    first_row: u32,
}

var<uniform> preview: Preview;
var picture: texture_storage_2d<rgba32float, write>;

const FULL_TURN = 6.2831853;
const RING_RADIUS = 1.0;
const TUBE_RADIUS = 0.5;
const CAMERA_DISTANCE = 6.0;
// Of the picture's shorter side, at unit distance.
const FIELD_OF_VIEW = 0.55;
const SKY_RADIANCE = 0.15;
const SUN_IRRADIANCE = 3.0;
const MISS = -1.0;

// From the nearest point of the ring.
fn from_ring(point: vec3f) -> vec3f {
    return point - RING_RADIUS * normalize(vec3f(point.x, 0.0, point.z + 1e-9));
}

fn distance_to_hit(origin: vec3f, direction: vec3f) -> f32 {
    var travelled = 0.0;
    for (var step = 0u; step < 128u && travelled < 2.0 * CAMERA_DISTANCE; step++) {
        let clearance = length(from_ring(origin + travelled * direction)) - TUBE_RADIUS;
        if clearance < 2e-4 {
            return travelled;
        }
        travelled += clearance;
    }
    return MISS;
}

// `spread` is the angle from one ray to the next.
fn radiance(direction: vec3f, spread: f32) -> vec3f {
    let eye = preview.camera[2] * CAMERA_DISTANCE;
    let depth = distance_to_hit(eye, direction);
    if depth == MISS {
        return vec3f(0.2 * SKY_RADIANCE);
    }
    let point = eye + depth * direction;
    let normal = normalize(from_ring(point));
    let outward = normalize(vec3f(point.x, 0.0, point.z));
    let tangent = vec3f(outward.z, 0.0, -outward.x);
    let frame = mat3x3f(tangent, cross(normal, tangent), normal);
    let angles = vec2f(atan2(outward.x, outward.z), -atan2(normal.y, dot(normal, outward)));

    let view = -direction * frame;
    let repeats_per_unit = preview.repeats.y / (FULL_TURN * TUBE_RADIUS);
    let footprint = depth * spread * repeats_per_unit * inverseSqrt(max(view.z, 0.01));
    let surface = btf_surface(0u, angles / FULL_TURN * preview.repeats, footprint, view);
    let is_lit = distance_to_hit(point + 0.01 * normal, preview.to_light) == MISS;
    let sunlight = btf_reflectance(surface, preview.to_light * frame) * SUN_IRRADIANCE;
    return btf_ambient(surface) * SKY_RADIANCE + select(vec3f(0.0), sunlight, is_lit);
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let size = textureDimensions(picture);
    let pixel = vec2u(id.x, id.y + preview.first_row);
    if any(pixel >= size) {
        return;
    }
    let spread = FIELD_OF_VIEW / f32(min(size.x, size.y));
    var sum = vec3f(0.0);
    for (var ray = 0u; ray < 4u; ray++) {
        let within = 0.25 + 0.5 * vec2f(vec2u(ray & 1u, ray >> 1u));
        let offset = (vec2f(pixel) + within - 0.5 * vec2f(size)) * spread;
        sum += radiance(normalize(preview.camera * vec3f(offset.x, -offset.y, -1.0)), 0.5 * spread);
    }
    textureStore(picture, pixel, vec4f(0.25 * preview.exposure * sum, 1.0));
}
