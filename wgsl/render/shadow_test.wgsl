// What a shadow map can say for certain about a patch. Where it cannot, rays decide.

#import render/materials
#import render/shadows

// Whether the scene is so vast that a directional lamp's texels are larger than things in it.
override HAS_COARSE_MAPS = false;

// `shadow_atlas`, unfiltered.
var shadow_depths: texture_2d<f32>;

// In texels along the light, and per unit of the surface's slope: the rasteriser's rounding, and how
// far a neighbouring triangle of a smooth surface may rise from this one's plane.
const ROUNDING_BIAS = 0.15; // Empirical: bench buildings.
const CURVATURE_BIAS = 1.5; // Empirical: bench buildings.
// It cannot rise this far on all four sides.
const ENCLOSING_BIAS = 0.4; // Empirical: bench buildings.
// A texel of up to this many pixels hides no shadow that would show.
const FINE_TEXEL = 2.0; // Empirical: bench buildings.
// In texels: how much nearer to the lamp a caster may come between the texels that show it.
const CASTER_DEPTH = 16.0; // Empirical: bench buildings.

struct ShadowTest {
    // Only rough unless it is sure.
    visibility: f32,
    // Some texels around the patch are in front of it, and some are not.
    is_edge: bool,
    // The map is too coarse, or lacks something translucent that may be in the way.
    is_inadequate: bool,
    // In the picture, roughly across the edge.
    gradient: vec2f,
    // Towards the lamp: nothing further away than this shades the patch.
    reach: f32,
}

fn is_too_coarse(index: u32, lamp: Lamp, area: PixelPatch) -> bool {
    let tiles = shadow_tiles(index);
    let size = sqrt(min(length_squared(area.per_x), length_squared(area.per_y)));
    return HAS_COARSE_MAPS && lamp.is_directional && 2.0 * tiles.extent > FINE_TEXEL * size * tiles.side;
}

fn may_be_tinted(lamp: Lamp, light: Incidence, area: PixelPatch) -> bool {
    return may_cross_translucency(area.position, light.to_light * select(light.distance, ANY_DISTANCE, lamp.is_directional));
}

// Compares the four texels at the corners of the patch with its own plane. That needs no lift, so
// no shadow is displaced and no light passes a thin wall.
fn test_shadow_map(index: u32, lamp: Lamp, light: Incidence, area: PixelPatch) -> ShadowTest {
    let tiles = shadow_tiles(index);
    let face = select(cube_face(-light.to_light), 0u, lamp.is_directional);
    let axes = shadow_axes(lamp, tiles, face);
    let local = (area.position - lamp.position) * axes;
    let w = select(local.z, 1.0, lamp.is_directional);
    let mapped = local.xy / w;
    let perspective = select(mapped, vec2f(0.0), lamp.is_directional);
    let steps = mat2x3f(area.per_x * axes, area.per_y * axes);
    let across = mat2x2f(steps[0].xy - perspective * steps[0].z, steps[1].xy - perspective * steps[1].z);
    let spread = (abs(across[0]) + abs(across[1])) * (0.15 * tiles.side / w);
    let place = (mapped * vec2f(0.5, -0.5) + 0.5) * tiles.side - 0.5;
    let low = clamp(floor(place - spread), vec2f(0.0), vec2f(tiles.side - 2.0));
    let high = clamp(floor(place + spread) + 1.0, low + 1.0, vec2f(tiles.side - 1.0));
    let first = vec2i(tiles.corner + face_corner(tiles, face) + low);
    let last = first + vec2i(high - low);
    let stored = vec4f(
        textureLoad(shadow_depths, first, 0).x,
        textureLoad(shadow_depths, vec2i(last.x, first.y), 0).x,
        textureLoad(shadow_depths, vec2i(first.x, last.y), 0).x,
        textureLoad(shadow_depths, last, 0).x,
    );

    // Depth is linear across the image of a plane. All is measured in texels.
    let texel = 2.0 * select(local.z, tiles.extent, lamp.is_directional) / tiles.side;
    let tilt = vec2f(dot(area.face_normal, normalize(axes[0])), -dot(area.face_normal, normalize(axes[1])));
    let cosine = max(dot(area.face_normal, light.to_light), 1e-3);
    let slope = tilt / (cosine * light.distance / w);
    let plane = slope.x * (vec2f(low.x, high.x) - place.x).xyxy + slope.y * (vec2f(low.y, high.y) - place.y).xxyy;
    let nearer = select((stored * (local.z / SHADOW_NEAR) - 1.0) * local.z, 4.0 * stored - 2.0 + local.z, lamp.is_directional) / texel;
    let clearance = (nearer + plane) / (1.0 + min(abs(slope.x) + abs(slope.y), 8.0));
    let lit = vec4f(clearance <= vec4f(CURVATURE_BIAS));
    let blend = saturate((place - low) / (high - low));
    let rows = mix(lit.xz, lit.yw, blend.x);
    let is_dark = all(clearance > vec4f(ENCLOSING_BIAS));
    let is_edge = any(clearance > vec4f(ROUNDING_BIAS)) && !is_dark;
    let is_inadequate = is_too_coarse(index, lamp, area) || (!is_dark && may_be_tinted(lamp, light, area));
    let cover = saturate(clearance / CURVATURE_BIAS);
    let gradient = vec2f(dot(cover, vec4f(-1.0, 1.0, -1.0, 1.0)), dot(cover, vec4f(1.0, 1.0, -1.0, -1.0))) * across;
    let furthest = (max(max(nearer.x, nearer.y), max(nearer.z, nearer.w)) + CASTER_DEPTH) * texel * light.distance / w;
    return ShadowTest(select(mix(rows.x, rows.y, blend.y), 0.0, is_dark), is_edge, is_inadequate, gradient, select(furthest, ANY_DISTANCE, is_inadequate));
}
