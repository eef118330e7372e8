// The bodies that a ray is inside ("Simple Nested Dielectrics in Ray Traced Images"). Where they
// overlap, as a drink does its glass, the one that was entered last counts.

#import render/surface/materials

// Up to three materials plus one, the innermost first.
alias Media = vec3u;

struct Interface {
    // What a ray is inside once it has gone through.
    beyond: Media,
    // Of the medium around the surface's own body.
    outer_ior: f32,
    // The surface lies within a body that was entered later, and does nothing.
    is_false: bool,
}

fn innermost(media: Media) -> Material {
    return material_at(max(media.x, 1u) - 1u);
}

fn absorption_in(media: Media) -> vec3f {
    return select(vec3f(0.0), innermost(media).absorption, HAS_VOLUMES && media.x != 0u);
}

fn interface_at(point: SurfacePoint, media: Media) -> Interface {
    let index = material_of(point.primitive);
    if !HAS_VOLUMES || !material_has(material_basics(index), MATERIAL_HAS_VOLUME) {
        return Interface(media, 1.0, false);
    }
    let is_at = media == vec3u(index + 1u);
    let left = select(media, vec3u(media.yz, 0u), vec3(is_at.x, any(is_at.xy), any(is_at)));
    let outer = select(media, left, point.on_back);
    let is_false = point.on_back && !is_at.x && media.x != 0u;
    return Interface(
        select(vec3u(index + 1u, media.xy), left, point.on_back),
        select(1.0, innermost(outer).ior, outer.x != 0u),
        is_false,
    );
}
