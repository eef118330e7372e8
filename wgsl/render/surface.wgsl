// The point of a triangle that the camera sees at a place in the picture.

#import render/camera
#import render/triangles

struct Surface {
    is_background: bool,
    triangle: Triangle,
    point: SurfacePoint,
    // From `crossing_with_slopes`. It may lie outside the triangle, which `point` never does.
    crossing: mat3x2f,
    // Lifted by `SURFACE_OFFSET`.
    position: vec3f,
    face_normal: vec3f,
    normal: vec3f,
    to_viewer: vec3f,
}

// Barycentric coordinates where a pixel's ray crosses a triangle's plane, and their change from
// one pixel to the next in x and in y.
fn crossing_with_slopes(triangle: Triangle, ray: vec3f) -> mat3x2f {
    let from_corner = camera.position - triangle.corner;
    let sides = mat2x3f(cross(triangle.edge_v, from_corner), cross(from_corner, triangle.edge_u));
    let normal = cross(triangle.edge_u, triangle.edge_v);
    let facing = dot(ray, normal);
    let scale = -sign(facing) / max(abs(facing), 1e-30);
    let crossing = clamp(ray * sides * scale, vec2f(-1e4), vec2f(1e4));
    let per_x = (camera.right * sides + crossing * dot(camera.right, normal)) * (scale / camera.focal_length);
    let per_y = (camera.down * sides + crossing * dot(camera.down, normal)) * (scale / camera.focal_length);
    return mat3x2f(crossing, clamp(per_x, vec2f(-1e4), vec2f(1e4)), clamp(per_y, vec2f(-1e4), vec2f(1e4)));
}

// `number` is the triangle plus one, or zero for the background.
fn surface_at(number: u32, place: vec2f) -> Surface {
    let ray = pixel_ray(camera, place);
    let index = max(number, 1u) - 1u;
    let triangle = triangle_at(index);
    let crossing = crossing_with_slopes(triangle, ray);
    let front = face_normal(triangle, false);
    let point = SurfacePoint(index, nearest_inside(triangle, crossing[0]), dot(ray, front) > 0.0);
    let face = select(front, -front, point.on_back);
    let position = position_on(triangle, point.barycentric) + face * SURFACE_OFFSET;
    return Surface(number == 0u, triangle, point, crossing, position, face, smooth_normal(triangle, point.barycentric, face), -normalize(ray));
}

// The point that a ray of unit `direction` has hit. Its cone is `width` across there.
fn surface_hit(index: u32, barycentric: vec2f, direction: vec3f, width: f32) -> Surface {
    let triangle = triangle_at(index);
    let area = cross(triangle.edge_u, triangle.edge_v);
    let facing = dot(direction, area);
    let point = SurfacePoint(index, barycentric, facing > 0.0);
    let face = face_normal(triangle, point.on_back);
    // The cone's footprint is longest along the slope.
    let level = unit_or_zero(cross(direction, face) + 1e-3 * unit_or_zero(triangle.edge_u));
    let sides = mat2x3f(cross(triangle.edge_v, direction), cross(direction, triangle.edge_u)) * (width * sign(facing) / max(abs(facing), 1e-30));
    let crossing = mat3x2f(barycentric, clamp(level * sides, vec2f(-1e4), vec2f(1e4)), clamp(cross(direction, level) * sides, vec2f(-1e4), vec2f(1e4)));
    let position = position_on(triangle, barycentric) + face * SURFACE_OFFSET;
    return Surface(false, triangle, point, crossing, position, face, smooth_normal(triangle, barycentric, face), -direction);
}
