// The point of a triangle that a ray or a pixel sees.

#import render/geometry/triangles

struct Surface {
    is_background: bool,
    triangle: Triangle,
    point: SurfacePoint,
    // The barycentric coordinates of the middle of the footprint, and their change across it each way.
    // The middle may lie outside the triangle, which `point` never does.
    crossing: mat3x2f,
    // Lifted off the surface, for rays to start at.
    position: vec3f,
    face_normal: vec3f,
    normal: vec3f,
    to_viewer: vec3f,
    // From `curvature_of` and `bulge_at`. With these, the corners' normals need no registers.
    curvature: f32,
    bulge: f32,
}

// The point that a ray of unit `direction` has hit. Its cone is `width` across there.
fn surface_hit(primitive: Primitive, barycentric: vec2f, direction: vec3f, width: f32) -> Surface {
    let triangle = triangle_at(primitive);
    let area = cross(triangle.edge_u, triangle.edge_v);
    let facing = dot(direction, area);
    let point = SurfacePoint(primitive, barycentric, dot(direction, face_normal(triangle, false)) > 0.0);
    let face = face_normal(triangle, point.on_back);
    // The cone's footprint is longest along the slope.
    let level = unit_or_zero(cross(direction, face) + 1e-3 * unit_or_zero(triangle.edge_u));
    let sides = mat2x3f(cross(triangle.edge_v, direction), cross(direction, triangle.edge_u))
        * (width * sign(facing) / max(abs(facing), 1e-30));
    let crossing = mat3x2f(
        barycentric,
        clamp(level * sides, vec2f(-1e4), vec2f(1e4)),
        clamp(cross(direction, level) * sides, vec2f(-1e4), vec2f(1e4)),
    );
    let position = lifted_position(triangle, barycentric, face);
    return Surface(
        false,
        triangle,
        point,
        crossing,
        position,
        face,
        smooth_normal(triangle, barycentric, face),
        -direction,
        curvature_of(triangle),
        bulge_at(triangle, barycentric, face),
    );
}

// The piece of surface that a pixel covers.
struct PixelPatch {
    position: vec3f,
    face_normal: vec3f,
    // The step to the next pixel in x and in y.
    per_x: vec3f,
    per_y: vec3f,
}

fn patch_of(surface: Surface) -> PixelPatch {
    let edges = mat2x3f(surface.triangle.edge_u, surface.triangle.edge_v);
    return PixelPatch(surface.position, surface.face_normal, edges * surface.crossing[1], edges * surface.crossing[2]);
}
