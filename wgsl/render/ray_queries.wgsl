// Traces rays with the device's ray queries; see `src/render/tracer.rs`.

enable wgpu_ray_query;

#import render/materials
#import render/rays

var acceleration: acceleration_structure;
// The first triangle of each instance. An instance's custom data is too narrow to hold it.
var instance_triangles: texture_2d<u32>;

fn triangle_of(hit: RayIntersection) -> u32 {
    return textureLoad(instance_triangles, vec2u(hit.instance_index, 0u), 0).x + hit.primitive_index;
}

fn trace(ray: Ray, stops_at_first: bool) -> Hit {
    var query: ray_query;
    let flags = select(RAY_FLAG_NONE, RAY_FLAG_TERMINATE_ON_FIRST_HIT, stops_at_first);
    rayQueryInitialize(&query, acceleration, RayDesc(flags, 0xffu, 0.0, ray.reach, ray.origin, ray.direction));
    // Only triangles with alpha, bulbs and backdrops become candidates.
    while rayQueryProceed(&query) {
        let candidate = rayQueryGetCandidateIntersection(&query);
        if stops_ray(triangle_of(candidate), candidate.barycentrics, candidate.t) {
            rayQueryConfirmIntersection(&query);
        }
    }
    let hit = rayQueryGetCommittedIntersection(&query);
    if hit.kind == RAY_QUERY_INTERSECTION_NONE {
        return Hit(NO_TRIANGLE, vec2f(0.0), ray.reach);
    }
    return Hit(triangle_of(hit), hit.barycentrics, hit.t);
}
