// The surface that a fragment shows, and the lists of fragments that a frame works on.
//
// Each list has room for every fragment. Results go to textures of twice the picture's
// height, with main fragments in the top half and second ones below.

#import queue
#import render/surface/surface
#import render/view/list_texel
#import render/view/visibility

// The list that a kernel is dispatched over.
var listed_fragments: texture_2d<u32>;
var<storage> listed_count: QueueCount;

fn listed_entry(slot: u32) -> u32 {
    return textureLoad(listed_fragments, list_texel(slot, textureDimensions(listed_fragments)), 0).x;
}

fn fragment_texel(fragment: Fragment) -> vec2u {
    return fragment.pixel + vec2u(0u, select(0u, camera.size.y, fragment.is_second));
}

// Barycentric coordinates where a pixel's ray crosses a triangle's plane, and their change from
// one pixel to the next in x and in y.
fn crossing_with_slopes(triangle: Triangle, place: vec2f) -> mat3x2f {
    let ray = pixel_ray(camera, place);
    let from_corner = point_behind(place, 0.0) - triangle.corner;
    let normal = cross(triangle.edge_u, triangle.edge_v);
    let facing = dot(ray, normal);
    let scale = -sign(facing) / max(abs(facing), 1e-30);
    // They take a shift of the ray to that of the crossing.
    let sides = mat2x3f(cross(ray, triangle.edge_v), cross(triangle.edge_u, ray));
    let crossing = clamp(from_corner * sides * scale, vec2f(-1e4), vec2f(1e4));
    let steps = apparent_depth(camera, clamp(dot(from_corner, normal) * scale, -1e8, 1e8)) / focal_lengths(camera);
    let per_x = camera.right * sides * scale * steps.x;
    let per_y = camera.down * sides * scale * steps.y;
    return mat3x2f(crossing, clamp(per_x, vec2f(-1e4), vec2f(1e4)), clamp(per_y, vec2f(-1e4), vec2f(1e4)));
}

// The point of a triangle that the camera sees at a place in the picture.
fn surface_at(primitive: Primitive, place: vec2f) -> Surface {
    let ray = pixel_ray(camera, place);
    let triangle = triangle_at(primitive);
    let crossing = crossing_with_slopes(triangle, place);
    let front = face_normal(triangle, false);
    let point = SurfacePoint(primitive, nearest_inside(triangle, crossing[0]), dot(ray, front) > 0.0);
    let face = select(front, -front, point.on_back);
    let position = lifted_position(triangle, point.barycentric, face);
    let normal = smooth_normal(triangle, point.barycentric, face);
    return Surface(
        primitive.instance == NO_INSTANCE,
        triangle,
        point,
        crossing,
        position,
        face,
        normal,
        -normalize(ray),
        curvature_of(triangle),
        bulge_at(triangle, point.barycentric, face),
    );
}

fn surface_of(fragment: Fragment) -> Surface {
    return surface_at(fragment.primitive, vec2f(vec2i(fragment.pixel)) + centroid(fragment.samples));
}
