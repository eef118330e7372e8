// Finds how the lamps' light has changed since the view's last frame, at one pixel of each tile.
// One invocation per tile.
//
// A lamp gets a ray if it has changed, or if the way to it passes something that has moved. That is
// compared with what the last frame's rays found there.

#import faults
#import motion
#import pairs
#import render/geometry/movers
#import render/lights/lamp_light
#import render/lights/shadow_rays
#import render/view/fragments
#import render/view/history
#import render/view/lamp_changes
#import render/view/radiance

override TONE_MAP: u32;

// `lamp_table` as it was.
var previous_lamps: texture_2d<f32>;
// As far as it is known, from earlier frames.
var picture: texture_2d<f32>;
var motion_field: texture_2d<u32>;
var previous_changes: texture_2d<u32>;
var changes_out: texture_storage_pairs;

// Smooth and mapped normals catch light that only grazes the triangle.
const GRAZING_COSINE = 0.15; // Empirical: bench coupling moving.
// This bounds an invocation's work. Further lamps are taken to be in sight.
const MOST_RAYS = 64u;
// A texture's mean over a texel of a level this many across stands for its reflectance.
const REFLECTANCE_TEXELS = 16.0;
// In display codes. A lamp that gives less gets no ray.
const FAINTEST = 0.25;
// In thresholds. One that gives more casts shadows too plain to be left to a few rays, if something
// moves in its way.
const PLAIN_SHADOW = 32.0; // Empirical: bench coupling moving.
// A lamp that only fades is wrong the same way everywhere, which no quantiser drops.
const FADING_WEIGHT = 1.5; // Empirical: test reuse.
// A pixel lies in a crease, or behind a silhouette, if the depth bends there by this share.
const CREASE = 0.005; // Empirical: bench coupling moving.
// The last of a shadow that withdraws into one is too thin to be hit, so a change there fades by this.
const LINGERING = 0.35; // Empirical: bench coupling moving.

// Two inverse depths, for so many pixels along a tile's row and along its column.
fn depths_along(corner: vec2i, through: vec2i, step: i32) -> vec2f {
    let places = clamp(vec4i(corner.x + step, through.yx, corner.y + step), vec4i(0), vec4i(camera.size.xyxy) - 1);
    return vec2f(depths_at(vec2u(places.xy)).nearest, depths_at(vec2u(places.zw)).nearest);
}

// Any four tiles in a row test four different rows of pixels, and likewise in a column. So no
// straight shadow is thin enough to pass between them for long. But shadows begin and end in creases
// and behind silhouettes, so a pixel there is preferred, if the row or the column has one.
// The third word says whether it has.
fn tested_pixel(tile: vec2u) -> vec3u {
    let corner = vec2i(REUSE_TILE * tile);
    let usual = corner + vec2i((tile.yx + reprojection.frame) & vec2u(3u));
    var tested = usual;
    var sharpest = CREASE;
    var before = depths_along(corner, usual, -1);
    var here = depths_along(corner, usual, 0);
    for (var step = 0; step < i32(REUSE_TILE); step++) {
        let after = depths_along(corner, usual, step + 1);
        let bends = select(vec2f(0.0), (before + after) / max(here, vec2f(1e-30)) - 2.0, here > vec2f(0.0));
        let candidate = select(vec2i(usual.x, corner.y + step), vec2i(corner.x + step, usual.y), bends.x > bends.y);
        tested = select(tested, candidate, max(bends.x, bends.y) > sharpest);
        sharpest = max(sharpest, max(bends.x, bends.y));
        before = here;
        here = after;
    }
    return vec3u(min(vec2u(tested), camera.size - 1u), u32(sharpest > CREASE));
}

fn arriving(light: Incidence, normal: vec3f) -> vec3f {
    let cosine = dot(normal, light.to_light);
    return light.irradiance * max(cosine, GRAZING_COSINE * saturate(1.0 + cosine / GRAZING_COSINE));
}

fn earlier_test(pixel: vec2u) -> LampChange {
    let motion = unpack_motion(textureLoad(motion_field, pixel, 0).x);
    let old = clamp(vec2i(pixel) + vec2i(round(motion.offset)), vec2i(0), vec2i(camera.size) - 1);
    let is_known = reprojection.has_tested_lamps != 0u && !motion.disoccluded;
    return unpack_lamp_change(
        select(vec2u(0u), textureLoad(previous_changes, vec2u(old) / REUSE_TILE, 0).xy, is_known),
    );
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= textureDimensions(changes_out)) {
        return;
    }
    let tested = tested_pixel(id.xy);
    let pixel = tested.xy;
    let surface = surface_of(fragment_at(pixel, false));
    let index = surface.triangle.instance.material;
    let material = material_at(index);
    let color = coarse_base_color(index, material, surface.triangle, surface.point.barycentric, REFLECTANCE_TEXELS).rgb;
    let shown = textureLoad(picture, pixel, 0);
    // The square is close enough to the sRGB curve for an estimate.
    let per_irradiance = max_component(color + material.specular) / PI
        / light_per_code(luminance(shown.rgb * shown.rgb), TONE_MAP);
    let slope = select(0.0, unpack_slope(31.0 * shown.a), HAS_GLOSS || HAS_BTFS);
    let margin = f32(REUSE_TILE) * pixel_size_around(surface.position);
    let before = earlier_test(pixel);
    var found: LampChange;
    var difference = vec3f(0.0);
    var rays = 0u;
    let lamps = select(lamp_count(), 0u, surface.is_background);
    for (var number = 0u; number < lamps; number++) {
        let lamp = lamp_at(number);
        let earlier = lamp_in(previous_lamps, number);
        let now = incidence(lamp, surface.position);
        let then = incidence(earlier, surface.position);
        let light = mat2x3f(arriving(now, surface.normal), arriving(then, surface.normal));
        let whole = per_irradiance * max_component(max(light[0], light[1]));
        let ray = ray_to_lamp(lamp, surface.position, vec2f(0.0));
        let passes_a_mover = HAS_SHADOWS && crosses_a_mover(
            ray.origin, ray.direction * ray.reach, margin, reprojection.lamp_steps,
        );
        let has_moved = any(now.to_light != then.to_light);
        if !has_moved && !passes_a_mover && all(light[0] == light[1]) {
            continue;
        }
        var seen = 1.0;
        if HAS_SHADOWS && whole > FAINTEST && rays < MOST_RAYS {
            rays++;
            let hit = trace(ray, true);
            let is_tinted = HAS_TRANSLUCENCY && is_translucent(hit);
            let is_lit = !is_hit(hit) || is_tinted;
            seen = f32(is_lit);
            let bit = 1u << (number & 15u);
            let was_same = (select(before.shadowed & ~before.lit, before.lit & ~before.shadowed, is_lit) & bit) != 0u;
            let is_walled_off = !is_lit && !instance_has(instance_at(hit.primitive.instance), INSTANCE_MOVES);
            let may_hide_an_edge = is_tinted || (
                passes_a_mover && !is_walled_off && whole > PLAIN_SHADOW * pixel_error(reprojection.plain_error)
            );
            let at_an_edge = whole + slope * SLOPE_REACH;
            if (has_moved || passes_a_mover) && dot(surface.face_normal, now.to_light) > 0.0 {
                found.lit |= select(0u, bit, is_lit || may_hide_an_edge);
                found.shadowed |= select(bit, 0u, is_lit && !may_hide_an_edge);
                found.at_an_edge = max(found.at_an_edge, at_an_edge);
                found.change += select(
                    0.0, at_an_edge, may_hide_an_edge || !(was_same || (is_walled_off && !has_moved)),
                );
            }
        } else if HAS_SHADOWS && passes_a_mover {
            found.change += whole;
        }
        difference += (light[0] - light[1]) * seen * select(FADING_WEIGHT, 1.0, has_moved);
        // A highlight moves as much when its lamp turns as when the view does.
        let gain = max_component(abs(light[0] - light[1])) / max(max_component(max(light[0], light[1])), 1e-20);
        found.change += slope * seen * (distance(now.to_light, then.to_light) + SLOPE_REACH * gain);
    }
    found.change += per_irradiance * max_component(abs(difference));
    if tested.z != 0u && (found.lit & ~found.shadowed) != 0u {
        found.change = max(found.change, LINGERING * before.change);
    }
    textureStore(changes_out, id.xy, pack_lamp_change(found));
    check_loop_budget();
}
