// Traces rays with the device's ray queries; see `src/render/geometry/ray_queries.rs`.

enable wgpu_ray_query;

#import render/geometry/rays

var acceleration: acceleration_structure;

// The masks of instances that the camera sees, and of those that stop light.
pub const SEEN: u32 = 1;
pub const CASTING: u32 = 2;

fn hit_from(found: RayIntersection) -> Hit {
    return Hit(Primitive(found.instance_custom_data, found.primitive_index), found.barycentrics, found.t);
}

fn stops_ray(ray: Ray, candidate: Hit) -> bool {
    let triangle = triangle_at(candidate.primitive);
    let is_back = dot(face_normal(triangle, false), ray.direction) > 0.0;
    return !passes(candidate, triangle.instance.flags, is_back)
        && (!HAS_CUTOUTS || !instance_has(triangle.instance, INSTANCE_CUTOUT) || is_solid_at(ray, candidate));
}

// A query ends at its nearest hit. So a second one looks at all that lie in that hit's plane.
fn topmost(ray: Ray, nearest: Hit) -> Hit {
    let triangle = triangle_at(nearest.primitive);
    let slack = plane_slack(nearest.distance, 1.0 / dot(face_normal(triangle, false), normalize(ray.direction)));
    let span = max(nearest.distance + vec2f(-slack, slack), vec2f(0.0));
    var best = nearest;
    var query: ray_query;
    rayQueryInitialize(
        &query, acceleration, RayDesc(RAY_FLAG_FORCE_NO_OPAQUE, SEEN, span.x, span.y, ray.origin, ray.direction),
    );
    while rayQueryProceed(&query) {
        let candidate = hit_from(rayQueryGetCandidateIntersection(&query));
        if is_better(candidate, best, slack) && stops_ray(ray, candidate) {
            best = candidate;
        }
    }
    return best;
}

// Hits before `start` do not count.
fn trace_stretch(ray: Ray, start: f32, stops_at_first: bool) -> Hit {
    let tests_all = sight.is_primary || sight.peeled_distance > 0.0;
    let flags = select(RAY_FLAG_NONE, RAY_FLAG_TERMINATE_ON_FIRST_HIT, stops_at_first)
        | select(RAY_FLAG_NONE, RAY_FLAG_FORCE_NO_OPAQUE, tests_all);
    var query: ray_query;
    rayQueryInitialize(
        &query,
        acceleration,
        RayDesc(flags, select(CASTING, SEEN, sight.is_of_camera), start, ray.reach, ray.origin, ray.direction),
    );
    while rayQueryProceed(&query) {
        if stops_ray(ray, hit_from(rayQueryGetCandidateIntersection(&query))) {
            rayQueryConfirmIntersection(&query);
        }
    }
    let found = rayQueryGetCommittedIntersection(&query);
    if found.kind == RAY_QUERY_INTERSECTION_NONE {
        return miss(ray);
    }
    if sight.is_of_camera {
        return topmost(ray, hit_from(found));
    }
    return hit_from(found);
}
