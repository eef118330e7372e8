// All ray tracing is `closest_hit` and `any_hit`, by ray queries or through our own hierarchy.
// The importer supplies `is_solid_at`, which says where a cut-out has no hole.

#import render/geometry/ray_queries if RAY_QUERIES else render/geometry/bvh
#import render/geometry/sections
#import render/geometry/triangles

// `direction` may have any length. The ray ends at `origin + reach * direction`.
struct Ray {
    origin: vec3f,
    direction: vec3f,
    reach: f32,
}

struct Hit {
    // Its instance is `NO_INSTANCE` for a miss.
    primitive: Primitive,
    barycentric: vec2f,
    distance: f32,
}

// What rays that carry the picture see and those that carry light do not.
struct Sight {
    // Bulbs and backdrops show, and of triangles in one plane that of the latest instance.
    is_of_camera: bool,
    // It comes straight from the camera, and so sees through the backs of one-sided surfaces.
    is_primary: bool,
    // Within this distance, this instance and all later ones have been passed already.
    peeled_distance: f32,
    peeled_instance: u32,
}

var<private> sight: Sight;
// A section shows the insides of things, so with one every surface has two sides.
var<private> is_cut_open: bool;

// Planes within this distance are one: a few dozen roundings of a position in the unit cube.
pub const SAME_PLANE: f32 = 2e-6;
// A ray that meets a plane more flatly is taken to have this cosine.
const FLATTEST_COSINE = 0.02;

fn miss(ray: Ray) -> Hit {
    return Hit(Primitive(NO_INSTANCE, 0u), vec2f(0.0), ray.reach);
}

fn is_hit(hit: Hit) -> bool {
    return hit.primitive.instance != NO_INSTANCE;
}

// How far along a ray of about unit length the triangles lie that share a plane with one.
// `secant` is about that of the angle between the ray and the plane's normal.
fn plane_slack(distance: f32, secant: f32) -> f32 {
    return SAME_PLANE * max(0.5 * distance, 1.0) * min(abs(secant), 1.0 / FLATTEST_COSINE);
}

// `slack` is that of the `best` so far, or zero if the order of instances plays no part.
fn is_better(candidate: Hit, best: Hit, slack: f32) -> bool {
    let lead = slack * f32(sign(i32(candidate.primitive.instance) - i32(best.primitive.instance)));
    return candidate.distance < best.distance + lead;
}

// Whether the ray passes a triangle whatever its alpha. `flags` are its instance's.
fn passes(candidate: Hit, flags: u32, is_back: bool) -> bool {
    let is_peeled = candidate.distance < sight.peeled_distance && candidate.primitive.instance >= sight.peeled_instance;
    let is_unseen = !sight.is_of_camera && (flags & INSTANCE_CASTS_NO_SHADOW) != 0u;
    let is_culled = sight.is_primary && !(HAS_SECTIONS && is_cut_open) && is_back && (flags & INSTANCE_ONE_SIDED) != 0u;
    return (HAS_TRANSLUCENCY && is_peeled) || (HAS_NON_CASTERS && is_unseen) || is_culled;
}

// The nearest hit that no section has cut away, or with `stops_at_first` any.
fn trace(ray: Ray, stops_at_first: bool) -> Hit {
    if !HAS_SECTIONS {
        return trace_stretch(ray, 0.0, stops_at_first);
    }
    is_cut_open = sight.is_primary && any(section_at(0u).xyz != vec3f(0.0));
    let stretch = uncut_stretch(ray.origin, ray.direction, ray.reach);
    var hit = trace_stretch(Ray(ray.origin, ray.direction, stretch.y), stretch.x, stops_at_first);
    hit.distance = select(ray.reach, hit.distance, is_hit(hit));
    return hit;
}

fn closest_hit(ray: Ray) -> Hit {
    return trace(ray, false);
}

fn any_hit(ray: Ray) -> bool {
    return is_hit(trace(ray, true));
}
