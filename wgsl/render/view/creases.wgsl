// Finding what stands on a surface, in the depths of the pixels around. The lattice would miss what is thin.

#import render/cache/records
#import render/view/fragments

// In pixels.
const CREASE_REACH = 20.0; // Empirical: bench buildings.

fn has_panel_shadows() -> bool {
    return HAS_PANEL_SHADOWS && cache_settings.has_panel_shadows != 0u;
}

fn has_sky_shadows() -> bool {
    return HAS_SKY_SHADOWS && cache_settings.has_sky_shadows != 0u;
}

// The way to a point that rises from the surface, in one of the nearest pixels that show any; or zero.
fn way_to_a_rise(surface: Surface, pixel: vec2u) -> vec3f {
    let to_eye = camera.position - surface.position;
    let pixel_size = pixel_size_at(-dot(to_eye, camera.forward));
    var side = vec2i(1, 0);
    var way = vec3f(0.0);
    for (var tap = 15; tap >= 0; tap--) {
        let other = vec2u(clamp(vec2i(pixel) + side * (1 + (tap >> 2u) + tap / 12), vec2i(0), vec2i(camera.size) - 1));
        let offset = to_eye + from_view(
            camera, view_point(camera, vec2f(other) + 0.5, view_depth(depths_at(other).nearest)),
        );
        let rises = dot(offset, surface.normal) > 0.5 * pixel_size && length(offset) < CREASE_REACH * pixel_size;
        way = select(way, offset, rises);
        side = vec2i(-side.y, side.x);
    }
    return way;
}
