// Finds each pixel's surface in the previous frame, which gives the encoder its motion vector
// (Render2MPEG section 5.3). It then takes the pixel's colour from an earlier picture, and adds up
// how wrong that may be. The last frame's thresholds come along with their surfaces too.
// One invocation per pixel.

#import motion
#import pairs
#import render/view/history
#import render/view/radiance
#import render/view/resample
#import render/lights/lamp_light
#import render/view/displacement
#import render/view/fragments

override KEEPS_PIXELS = true;
override THRESHOLD_SHIFT: u32;

var previous_thresholds: texture_2d<f32>;
var previous_history: texture_2d<u32>;
var tile_decisions: texture_2d<u32>;
var motion_out: texture_storage_2d<r32uint, write>;
var carried_out: texture_storage_2d<r32float, write>;
var history_out: texture_storage_pairs;
var picture_out: texture_storage_2d<rgba8unorm, write>;

// A surface is the same if its depth is within this share of those around its old place.
const DEPTH_SLACK = 0.01; // Empirical: bench coupling savings.
// In pixels per frame. Less parallax is only the slope of one surface. More uncovers something whose
// colour is unknown.
const SLOPE_PARALLAX = 0.02; // Empirical: bench coupling savings.
const MAX_PARALLAX = 0.5; // Empirical: bench coupling savings.
// What no estimate here covers, such as a change of mip level or light on a sliver, brings a pixel
// that moves or whose light changes to its threshold in about this many frames.
const MAX_AGE = 48.0; // Empirical: bench coupling savings.
// A reflection slides over its surface by at most the turn of the view. Up to this many pixels, the
// contrast around a pixel warns of what is coming; beyond, each counts as so many display codes.
const WARNING_PIXELS = 2.5; // Empirical: bench reflections.
const UNSEEN_CONTRAST = 0.6; // Empirical: bench reflections.
// The share of that contrast that each pixel of sliding brings.
const SLIDING_ERROR = 0.06; // Empirical: bench reflections.
// Anything may move in a reflection. So a change of the scene counts as the first turn where there is
// contrast to move, and elsewhere as the second. Slopes up to that of a broad highlight are exempt.
const CHANGE_TURNS = vec2f(0.015, 0.0015); // Empirical: bench reflections.
const HIGHLIGHT_SLOPE = 80.0; // Empirical: bench reflections.
// A slope is the steepest within its reach, and this share of it is the usual one.
const USUAL_SLOPE = 0.35; // Empirical: bench reflections.

// `slope` is in display codes per radian.
fn view_dependent_error(slope: f32, turn: f32, contrast: f32) -> f32 {
    if !HAS_REFLECTIONS {
        return USUAL_SLOPE * slope * turn;
    }
    let pixels = turn * camera.focal_length;
    let sliding = pixels * (SLIDING_ERROR * contrast + UNSEEN_CONTRAST * max(pixels - WARNING_PIXELS, 0.0));
    let changes = CHANGE_TURNS * f32(reprojection.has_scene_changed) * max(slope - HIGHLIGHT_SLOPE, 0.0);
    return min(USUAL_SLOPE * slope * turn, sliding) + min(changes.x, contrast + changes.y);
}

// From where the surface that moves in a pixel is now to where it was.
fn displacement_at(pixel: vec2u, inverse_depth: f32) -> vec3f {
    let second = fragment_at(pixel, true);
    let primitive = fragment_at(pixel, second.samples != 0u && may_have_moved(second.primitive.instance)).primitive;
    if !may_have_moved(primitive.instance) {
        return vec3f(0.0);
    }
    let center = vec2f(vec2i(pixel)) + 0.5;
    var displacement = rigid_displacement(primitive.instance, point_behind(center, view_depth(inverse_depth)));
    if HAS_DEFORMATION {
        let triangle = triangle_at(primitive);
        displacement += deformed_displacement(triangle, saturate(crossing_with_slopes(triangle, center)[0]));
    }
    return displacement;
}

// For the square of pixels that begins at this one.
fn carry_threshold(pixel: vec2u, motion: Motion) {
    let square = vec2i(pixel >> vec2u(THRESHOLD_SHIFT));
    let stays = reprojection.compensates_motion == 0u;
    let offset = select(vec2i(round(motion.offset / f32(1u << THRESHOLD_SHIFT))), vec2i(0), stays);
    let threshold = textureLoad(
        previous_thresholds, clamp(square + offset, vec2i(0), vec2i(textureDimensions(previous_thresholds)) - 1), 0,
    ).x;
    var is_known = select(!motion.disoccluded, reprojection.has_history != 0u, stays);
    // The ground shows the background, whose brightness says nothing of its own light.
    if HAS_GROUND {
        is_known &= !is_ground(instance_at(fragment_at(pixel, false).primitive.instance));
    }
    textureStore(carried_out, square, vec4f(select(0.0, threshold * reprojection.threshold_scale, is_known)));
}

fn previous_at(pixel: vec2i) -> vec2u {
    return textureLoad(previous_history, clamp(pixel, vec2i(0), vec2i(camera.size) - 1), 0).xy;
}

fn least_and_most(values: vec4f) -> vec2f {
    return vec2f(
        min(min(values.x, values.y), min(values.z, values.w)), max(max(values.x, values.y), max(values.z, values.w)),
    );
}

// What the pixel at `old` hands on to one that has moved by `offset`.
fn inherited(old: vec2u, stored: PixelHistory, decision: TileDecision, offset: vec2f) -> PixelHistory {
    let was_kept = keeps(decision, old);
    let further = stored.offset + offset;
    // When its source is about to be overwritten, it moves on to the last picture, blur and all.
    let stays = was_kept && stored.age < EARLIER_PICTURES && all(abs(further) < vec2f(MAX_OFFSET));
    var history: PixelHistory;
    history.offset = select(offset, further, stays);
    history.age = select(1u, stored.age + 1u, stays);
    history.error = select(0.0, stored.error + decision.light_change + select(stored.blur, 0.0, stays), was_kept);
    return history;
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let pixel = id.xy;
    if any(pixel >= camera.size) {
        return;
    }
    let center = vec2f(vec2i(pixel)) + 0.5;
    let range = depths_at(pixel);
    let own_range = vec2f(range.furthest, range.nearest);
    var displacement = vec3f(0.0);
    if HAS_ANIMATION {
        displacement = displacement_at(pixel, range.nearest);
    }
    let is_moving = any(displacement != vec3f(0.0));
    // Parallel rays give the background no motion to blend with.
    let follows_nearest = is_moving | (is_parallel(camera) & (range.furthest == 0.0));
    let inverse_depth = mix(
        range.furthest, range.nearest, select(0.25 * f32(range.near_samples), 1.0, follows_nearest),
    );
    let earlier = earlier_view(center, inverse_depth, displacement);
    let offset = earlier.offset;
    let place = clamp(center + offset, vec2f(-1.0), vec2f(camera.size) + 1.0);

    // The four old pixels around that place.
    let corner = vec2i(floor(place - 0.5));
    let quad = array(
        previous_at(corner),
        previous_at(corner + vec2i(1, 0)),
        previous_at(corner + vec2i(0, 1)),
        previous_at(corner + 1),
    );
    let around = array(
        unpack_history(quad[0]), unpack_history(quad[1]), unpack_history(quad[2]), unpack_history(quad[3]),
    );
    let old_range = least_and_most(
        vec4f(around[0].inverse_depth, around[1].inverse_depth, around[2].inverse_depth, around[3].inverse_depth),
    );
    let were_moving = vec4(around[0].is_moving, around[1].is_moving, around[2].is_moving, around[3].is_moving);
    let expected = own_range * earlier.nearness;
    let matches = expected.x * (1.0 - DEPTH_SLACK) <= old_range.y && expected.y * (1.0 + DEPTH_SLACK) >= old_range.x;
    let was_on_screen = earlier.was_in_front && all(place > vec2f(0.0)) && all(place < vec2f(camera.size));
    let was_seen = was_on_screen && matches;
    textureStore(motion_out, pixel, vec4u(pack_motion(Motion(offset, !was_seen))));

    if ((pixel.x | pixel.y) & ((1u << THRESHOLD_SHIFT) - 1u)) == 0u {
        carry_threshold(pixel, Motion(offset, !was_seen));
    }
    var history: PixelHistory;
    if KEEPS_PIXELS {
        let old = clamp(vec2i(place), vec2i(0), vec2i(camera.size) - 1);
        let is_next = old > corner;
        let nearest = select(select(quad[0], quad[1], is_next.x), select(quad[2], quad[3], is_next.x), is_next.y);
        let decision = unpack_decision(textureLoad(tile_decisions, vec2u(old) / REUSE_TILE, 0).x);
        history = inherited(vec2u(old), unpack_history(nearest), decision, offset);
        let found = resample(center + history.offset, (reprojection.frame + 1u - history.age) % EARLIER_PICTURES);
        textureStore(picture_out, pixel, found.color);
        // A texture masks wrong light, but not the loss of its own detail.
        let threshold = reuse_threshold(pixel);
        history.blur = found.blur * max(threshold / pixel_error(reprojection.plain_error), 1.0);

        // Where surfaces at different depths slide past each other, one offset cannot follow both.
        let nearest_of_all = max(expected.y, old_range.y);
        let leverage = select(
            1.0,
            view_depth(nearest_of_all) * view_depth(nearest_of_all) / max(camera.parallel_depth, 1e-9),
            is_parallel(camera),
        );
        let spread = (nearest_of_all - min(expected.x, old_range.x)) * leverage;
        let parallax = length(reprojection.baseline.xy - place * reprojection.baseline.z) * spread;
        let rounding = abs(history.offset - round(history.offset * 64.0) / 64.0);
        history.error += 0.5 * found.contrast * (max(parallax - SLOPE_PARALLAX, 0.0) + rounding.x + rounding.y);

        let is_light_changing = decision.light_change > 0.0;
        // Blocks age at unlike rates, so that they do not all come due in one frame.
        var ageing = f32(any(offset != vec2f(0.0)) || is_light_changing)
            * (0.7 + 0.6 * unit_float(hash(dot(pixel >> vec2u(4u), vec2u(1u, 512u))))) / MAX_AGE;
        if HAS_GLOSS || HAS_BTFS {
            let turn = reprojection.travel * select(inverse_depth, 1.0, is_parallel(camera));
            history.error += view_dependent_error(unpack_slope(31.0 * saturate(found.color.a)), turn, found.contrast);
            ageing = max(ageing, turn / SLOPE_REACH);
        }
        history.error += ageing * threshold;
        // An object that leaves from rest would leave its outline, whose neighbours match what was behind it.
        let off_centre = 2.0 * abs(place - vec2f(old) - 0.5);
        let explained = expected.y * (1.0 + DEPTH_SLACK)
            + max(off_centre.x, off_centre.y) * (old_range.y - old_range.x);
        let is_uncovered = HAS_ANIMATION && reprojection.has_scene_changed != 0u
            && unpack_history(nearest).inverse_depth > explained;
        if !was_seen || is_uncovered || is_moving || any(were_moving) || parallax > MAX_PARALLAX {
            history.error = MAX_ERROR;
        }
    }
    history.inverse_depth = inverse_depth;
    history.is_moving = is_moving;
    textureStore(history_out, pixel, pack_history(history));
}
