// All ray tracing: `closest_hit` and `any_hit`, by ray queries or through our own hierarchy.

#import render/ray_queries if RAY_QUERIES else render/bvh

const NO_TRIANGLE = 0x7fffffffu;

// `direction` may have any length. The ray ends at `origin + reach * direction`.
struct Ray {
    origin: vec3f,
    direction: vec3f,
    reach: f32,
}

struct Hit {
    // `NO_TRIANGLE` for a miss.
    triangle: u32,
    barycentric: vec2f,
    distance: f32,
}

fn closest_hit(ray: Ray) -> Hit {
    return trace(ray, false);
}

fn any_hit(ray: Ray) -> bool {
    return trace(ray, true).triangle != NO_TRIANGLE;
}
