// Rays that leave a surface by reflection or through it. Each stands for a cone, whose width
// chooses the detail of textures, of the sky and of cached light ("Texture Level of Detail
// Strategies for Real-Time Ray Tracing").

#import render/surface/appearance
#import render/surface/media
#import render/view/camera
#import render/surface/transmittance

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
    // It has been reflected, and so sees the sky in place of a background.
    is_mirrored: bool,
    // It starts before a blended surface of this instance plus one, and looks for what that lies on.
    peeled: u32,
    // How far that surface's plane is, and a little more.
    peeled_distance: f32,
    // That of its direction, if another ray from its origin is aimed at the emitters. Else zero.
    density: f32,
}

// The same in fewer registers, for one that waits. It has no density.
struct PackedPath {
    origin: vec3f,
    direction: u32,
    weight: u32,
    cone: u32,
    // As bfloats: the distance travelled, and the peeled one.
    distances: u32,
    counts: u32,
    media: Media,
}

fn pack_path(path: Path) -> PackedPath {
    let counts = (path.peeled << 9u) | (u32(path.is_mirrored) << 8u) | (path.bounces << 1u) | u32(path.is_straight);
    let distances = pack_bfloats(vec2f(path.travelled, path.peeled_distance));
    return PackedPath(
        path.origin,
        pack_direction(path.direction),
        pack_color(path.weight),
        pack_bfloats(vec2f(path.width, path.spread)),
        distances,
        counts,
        path.media,
    );
}

fn unpack_path(packed: PackedPath) -> Path {
    let cone = unpack_bfloats(packed.cone);
    let distances = unpack_bfloats(packed.distances);
    let counts = packed.counts;
    return Path(
        packed.origin,
        unpack_direction(packed.direction),
        unpack_color(packed.weight),
        cone.x,
        cone.y,
        distances.x,
        packed.media,
        (counts >> 1u) & 127u, (counts & 1u) != 0u, (counts & 256u) != 0u, counts >> 9u, distances.y, 0.0,
    );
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
    path.peeled = 0u;
    path.density = 0.0;
    return path;
}

// `blur` is how much the lobe widens the cone.
fn reflected_path(arriving: Path, surface: Surface, facet: vec3f, blur: f32) -> Path {
    var path = leaving(arriving, surface);
    path.direction = above(reflect(-surface.to_viewer, facet), surface.face_normal);
    path.spread = min(path.spread + 2.0 * surface.curvature * path.width + blur, 2.0);
    path.is_straight = false;
    // Light that is turned back inside a body has still come through it.
    path.is_mirrored |= HAS_BACKGROUND && path.media.x == 0u;
    path.bounces++;
    return path;
}

fn passing_path(arriving: Path, surface: Surface) -> Path {
    var path = leaving(arriving, surface);
    let instance = surface.triangle.instance;
    // A blended surface may be a decal, so what lies in its own plane must not be stepped over.
    if material_has(material_at(instance.material), MATERIAL_BLENDS)
        && !material_has(material_at(instance.material), MATERIAL_TRANSMITS) {
        path.peeled = surface.point.primitive.instance + 1u;
        path.peeled_distance = 2.0 * instance.lift / max(dot(surface.face_normal, surface.to_viewer), 1e-3);
    } else {
        path.origin -= surface.face_normal * (2.0 * instance.lift);
    }
    return path;
}

// As in `Appearance`.
struct Glass {
    eta: f32,
    is_thin: bool,
}

// How far a ray through glass turns as a facet does, in the thin-prism limit.
fn deflection(glass: Glass) -> f32 {
    return min(select(abs(1.0 - 1.0 / glass.eta), glass.eta - 1.0, glass.is_thin), 1.0);
}

// `normal` is the surface's, of which `facet` is one on a rough surface.
fn transmitted_path(
    arriving: Path, surface: Surface, glass: Glass, normal: vec3f, facet: vec3f, blur: f32, beyond: Media,
) -> Path {
    var path = passing_path(arriving, surface);
    let incident = -surface.to_viewer;
    var direction = incident + deflection(glass) * (normal - facet);
    if !glass.is_thin {
        let bent = refract(incident, facet, 1.0 / glass.eta);
        direction = select(bent, incident - normal * dot(incident, normal), all(bent == vec3f(0.0)));
        path.spread += deflection(glass) * surface.curvature * path.width;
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
    sight = Sight(true, false, select(0.0, path.peeled_distance, path.peeled != 0u), path.peeled - 1u);
    let hit = closest_hit(Ray(path.origin, path.direction, ANY_DISTANCE));
    sight = Sight();
    return hit;
}

// The camera's own ray, where it meets `surface`.
fn camera_path(surface: Surface) -> Path {
    let travelled = apparent_depth(camera, distance(surface.position, camera.position));
    let width = travelled / camera.focal_length;
    return Path(
        camera.position,
        -surface.to_viewer,
        vec3f(1.0),
        width,
        pixel_angle(),
        travelled,
        Media(),
        0u,
        true,
        false,
        0u,
        0.0,
        0.0,
    );
}
