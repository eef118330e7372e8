// Filtered look-ups in the shadow atlas.

#import layers/shadow_projection
#import render/surface/surface

var shadow_atlas: texture_depth_2d;
var shadow_sampler: sampler_comparison;

// The filter's side along a unit `axis` of the surface, on which a shadow texel measures `texel`.
// It covers the pixel, and enough texels to hide their steps.
fn filter_side(axis: vec3f, texel: f32, area: PixelPatch) -> vec3f {
    let pixel = length(vec2f(dot(area.per_x, axis), dot(area.per_y, axis)));
    return axis * clamp(pixel, 2.6 * texel, 12.0 * texel);
}

// The share of the patch that the lamp reaches. Taps lie in the patch's own plane, so a small
// offset from it is all the bias that they need, and shadow edges are anti-aliased.
fn mapped_visibility(index: u32, lamp: Lamp, light: Incidence, area: PixelPatch) -> f32 {
    let tiles = shadow_tiles[index];
    let face = select(cube_face(-light.to_light), 0u, lamp.is_directional);
    let axes = shadow_axes(lamp, tiles, face);
    let depth = dot(area.position - lamp.position, axes[2]);
    let texel = 2.0 * select(depth, tiles.extent, lamp.is_directional) / tiles.side;
    let cosine = dot(area.face_normal, light.to_light);
    // A lift lets light under things, so it is as small as will do. Cube faces need more, or surfaces
    // shade themselves. As far as it can, it goes towards the lamp, which displaces no shadow.
    let lifts = select(vec2f(0.3, 1.3), vec2f(0.1, 1.1), lamp.is_directional);
    let lift = texel * (lifts.x + lifts.y * sqrt(max(1.0 - cosine * cosine, 0.0)));
    let forward = lift / max(cosine, 0.15);
    let center = area.position + light.to_light * forward + area.face_normal * (lift - forward * cosine);
    let corner = tiles.corner + face_corner(tiles, face);
    // Texels stretch along the slope of a surface that the light grazes.
    let level = unit_or_zero(
        cross(area.face_normal, light.to_light) + 1e-3 * area.per_x / max(length(area.per_x), 1e-12),
    );
    let across = filter_side(level, texel, area);
    let down = filter_side(cross(area.face_normal, level), texel / max(cosine, 0.3), area);
    let atlas_size = vec2f(textureDimensions(shadow_atlas));

    // A rotated grid. Two taps that agree say nothing of an edge that runs beside them.
    var spot = vec2f(0.375, 0.125);
    var sum = 0.0;
    for (var tap = 0u; tap < 4u; tap++) {
        let clip = shadow_clip_position(lamp, axes, center + across * spot.x + down * spot.y);
        let mapped = clip.xyz / clip.w;
        let place = clamp((mapped.xy * vec2f(0.5, -0.5) + 0.5) * tiles.side, vec2f(0.5), vec2f(tiles.side - 0.5));
        sum += textureSampleCompareLevel(shadow_atlas, shadow_sampler, (corner + place) / atlas_size, mapped.z);
        spot = vec2f(-spot.y, spot.x);
    }
    return 0.25 * sum;
}
