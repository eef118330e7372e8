// All ray tracing: `closest_hit`, `any_hit` and `transmittance`, by ray queries or through our own hierarchy.

#import render/ray_queries if RAY_QUERIES else render/bvh
#import render/microfacets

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

// What rays that carry the picture see and those that carry light do not.
struct RayMask {
    // Bulbs and backdrops show, and of triangles in one plane the one of highest rank.
    is_of_camera: bool,
    // Within this distance, triangles of this rank and above have been passed already.
    peeled_distance: f32,
    peeled_rank: u32,
}

var<private> sight: RayMask;

// A shadow ray that has passed this many surfaces is taken to get through the rest.
const MOST_SHADING_LAYERS = 12u;
const SHADOW_TEXELS = 256.0;

fn stops_ray(triangle: u32, barycentric: vec2f, distance: f32) -> bool {
    var is_skipped = HAS_DECALS && HAS_TRANSLUCENCY && distance < sight.peeled_distance && triangle_at(triangle).rank >= sight.peeled_rank;
    if HAS_NON_CASTERS && HAS_REFLECTIONS {
        is_skipped |= !sight.is_of_camera && material_has(material_at(triangle_material(triangle)), MATERIAL_CASTS_NO_SHADOW);
    }
    return !is_skipped && (!HAS_CUTOUTS || hit_alpha(triangle, barycentric) >= material_at(triangle_material(triangle)).cutoff);
}

fn closest_hit(ray: Ray) -> Hit {
    return trace(ray, false);
}

fn any_hit(ray: Ray) -> bool {
    return trace(ray, true).triangle != NO_TRIANGLE;
}

// The share of light that gets past a hit, in a straight line. `ray` is the one that found it.
fn transmitted_at(ray: Ray, hit: Hit) -> vec3f {
    let material = material_at(triangle_material(hit.triangle));
    let cosine = dot(face_normal(triangle_at(hit.triangle), false), normalize(ray.direction));
    var share = coarse_scattering(hit.triangle, hit.barycentric, SHADOW_TEXELS, HAS_PATTERNED_TRANSLUCENCY).transmitted;
    let is_leaving = HAS_VOLUMES && material_has(material, MATERIAL_HAS_VOLUME) && cosine > 0.0;
    share *= exp(material.absorption * select(0.0, -hit.distance * length(ray.direction), is_leaving));
    // Unbent, a ray leaves a body as steeply as it came in, so Fresnel's rise counts once.
    let rises = material_has(material, MATERIAL_TRANSMITS) && !is_leaving;
    return share * (1.0 - select(0.0, grazing_share(abs(cosine), material.roughness), rises));
}

// The rest of a ray, from just past its hit.
fn beyond(ray: Ray, hit: Hit) -> Ray {
    let steepness = abs(dot(face_normal(triangle_at(hit.triangle), false), ray.direction));
    let travelled = hit.distance + SURFACE_OFFSET / max(steepness, 0.05 * length(ray.direction));
    return Ray(ray.origin + travelled * ray.direction, ray.direction, max(ray.reach - travelled, 0.0));
}

// The share of light that gets along a ray. Glass tints it, and does not bend it.
fn transmittance(whole: Ray) -> vec3f {
    if !HAS_TRANSLUCENCY {
        return vec3f(f32(!any_hit(whole)));
    }
    var ray = whole;
    var share = vec3f(1.0);
    // Any hit will do first, since most are opaque. After one that is not, all are taken in order.
    for (var layer = 0u;; layer++) {
        var hit = trace(ray, layer == 0u);
        let is_clear = hit.triangle == NO_TRIANGLE;
        hit.triangle = select(hit.triangle, 0u, is_clear);
        let passing = transmitted_at(ray, hit);
        let is_opaque = !material_has(material_at(triangle_material(hit.triangle)), MATERIAL_BLENDS | MATERIAL_TRANSMITS);
        if !is_clear && (layer > 0u || is_opaque) {
            share *= passing;
            ray = beyond(ray, hit);
        }
        if is_clear || max_component(share) < 1e-3 || layer == MOST_SHADING_LAYERS {
            break;
        }
    }
    return share;
}
