// Rays that leave a surface by reflection or through it. Each stands for a cone, whose width
// chooses the detail of textures, of the sky and of cached light ("Texture Level of Detail
// Strategies for Real-Time Ray Tracing").

#import render/appearance
#import render/media
#import render/rays

struct Path {
    origin: vec3f,
    direction: vec3f,
    // The share of what it finds that reaches the pixel. Zero once it has ended.
    weight: vec3f,
    width: f32,
    // The cone's growth per unit of length.
    spread: f32,
    // From the camera.
    travelled: f32,
    media: Media,
    bounces: u32,
    // It has only passed through gaps, and so still sees as the camera does.
    is_straight: bool,
    // It starts before a blended decal of this rank, and looks for what that lies on.
    peeled_rank: u32,
    // That of its direction, if another ray from its origin is aimed at the emitters. Else zero.
    density: f32,
}

// The same in fewer registers, for one that waits. It has no density.
struct PackedPath {
    origin: vec3f,
    direction: u32,
    weight: u32,
    cone: u32,
    // Above the counts, the distance travelled as a bfloat.
    rest: u32,
    media: Media,
}

fn pack_path(path: Path) -> PackedPath {
    let rest = pack_bfloats(vec2f(0.0, path.travelled)) | (path.bounces << 4u) | (u32(path.is_straight) << 3u) | path.peeled_rank;
    return PackedPath(path.origin, pack_direction(path.direction), pack_color(path.weight), pack_bfloats(vec2f(path.width, path.spread)), rest, path.media);
}

fn unpack_path(packed: PackedPath) -> Path {
    let cone = unpack_bfloats(packed.cone);
    let rest = packed.rest;
    return Path(packed.origin, unpack_direction(packed.direction), unpack_color(packed.weight), cone.x, cone.y, unpack_bfloats(rest).y, packed.media, (rest >> 4u) & 255u, (rest & 8u) != 0u, rest & RANK_MASK, 0.0);
}

// The least sine between a ray and the triangle that it leaves.
const LEAST_ELEVATION = 0.02;

// Smooth and mapped normals can send a ray into the surface, and can face away from the viewer.
fn above(direction: vec3f, normal: vec3f) -> vec3f {
    return unit_or_zero(direction + normal * max(LEAST_ELEVATION - dot(direction, normal), 0.0));
}

// A ray that leaves `surface` as `arriving` came, before it is given a way and a weight.
fn leaving(arriving: Path, surface: Surface) -> Path {
    var path = arriving;
    path.origin = surface.position;
    path.peeled_rank = 0u;
    path.density = 0.0;
    return path;
}

// `blur` is how much the lobe widens the cone.
fn reflected_path(arriving: Path, surface: Surface, facet: vec3f, blur: f32) -> Path {
    var path = leaving(arriving, surface);
    path.direction = above(reflect(-surface.to_viewer, facet), surface.face_normal);
    path.spread = min(path.spread + 2.0 * curvature_of(surface.triangle) * path.width + blur, 2.0);
    path.is_straight = false;
    path.bounces++;
    return path;
}

fn passing_path(arriving: Path, surface: Surface) -> Path {
    var path = leaving(arriving, surface);
    let is_decal = HAS_DECALS && material_has(material_at(triangle_material(surface.point.triangle)), MATERIAL_BLENDS);
    path.peeled_rank = select(0u, surface.triangle.rank, is_decal);
    path.origin -= surface.face_normal * select(2.0 * SURFACE_OFFSET, 0.0, path.peeled_rank != 0u);
    return path;
}

// How far a ray through glass turns as a facet does, in the thin-prism limit.
fn deflection(seen: Appearance) -> f32 {
    return min(select(abs(1.0 - 1.0 / seen.eta), seen.eta - 1.0, seen.is_thin), 1.0);
}

// `normal` is the surface's, of which `facet` is one on a rough surface.
fn transmitted_path(arriving: Path, surface: Surface, seen: Appearance, normal: vec3f, facet: vec3f, blur: f32, beyond: Media) -> Path {
    var path = passing_path(arriving, surface);
    let incident = -surface.to_viewer;
    var direction = incident + deflection(seen) * (normal - facet);
    if !seen.is_thin {
        let bent = refract(incident, facet, 1.0 / seen.eta);
        direction = select(bent, incident - normal * dot(incident, normal), all(bent == vec3f(0.0)));
        path.spread += deflection(seen) * curvature_of(surface.triangle) * path.width;
        path.is_straight = false;
        path.bounces++;
    }
    // A ray that goes straight on may be as flat as it likes.
    path.direction = select(above(unit_or_zero(direction), -surface.face_normal), incident, all(direction == incident));
    path.spread = min(path.spread + blur, 2.0);
    path.media = beyond;
    return path;
}

// What the path meets next.
fn visible_hit(path: Path) -> Hit {
    // A decal's plane is one surface offset away, and this is as flat as a ray meets it.
    sight = RayMask(true, select(0.0, SURFACE_OFFSET / LEAST_ELEVATION, path.peeled_rank != 0u), path.peeled_rank);
    let hit = closest_hit(Ray(path.origin, path.direction, ANY_DISTANCE));
    sight = RayMask();
    return hit;
}

// The camera's own ray, where it meets `surface`.
fn camera_path(surface: Surface) -> Path {
    let travelled = distance(surface.position, camera.position);
    let spread = 1.0 / camera.focal_length;
    return Path(camera.position, -surface.to_viewer, vec3f(1.0), travelled * spread, spread, travelled, Media(), 0u, true, 0u, 0.0);
}
