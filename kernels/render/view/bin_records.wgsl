// Lists the records in view in their tiles, and queues for a lightcut those whose light has drifted,
// or whose threshold has tightened.
// One invocation per record that culling left.

#import faults
#import render/geometry/sections
#import render/view/binning

var<storage> record_count: QueueCount;
var<storage> listed_records: array<u32>;

// A record is computed again once it may have only this share of the error that it was allowed.
const TIGHTENED = 0.6; // Empirical: bench coupling savings.
// Up to this drift, in tolerances, the old light says something about the new.
const GRADUAL_DRIFT = 8.0; // Empirical: bench coupling moving.

// Whether something close in front hides the record. It may then lie behind a wall, where its
// light would leak from. A record that is hidden by something far in front is harmless.
fn is_walled_off(splat: Splat, radius: f32) -> bool {
    let depth = splat.position.z;
    let slant = max(abs(dot(splat.normal, normalize(view_ray(camera, splat.pixel)))), 0.1);
    let margin = 0.3 * radius + pixel_size_at(depth) / slant;
    var furthest = 0.0;
    for (var corner = 0u; corner < 4u; corner++) {
        let place = splat.pixel + vec2f(vec2u(corner & 1u, corner >> 1u)) - 0.5;
        furthest = max(furthest, view_depth(depths_at(nearest_pixel(place)).furthest));
    }
    let is_on_screen = all(splat.pixel >= vec2f(0.0)) && all(splat.pixel <= vec2f(camera.size));
    return is_on_screen && depth - furthest > margin && depth - furthest < REACH_ALONG * radius;
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= record_count.count {
        return;
    }
    let record = listed_records[id.x];
    var radius = textureLoad(record_spheres, table_texel(record), 0).w;
    let at = record_surface(point_of(record));
    var splat = splat_at(at, radius);
    // The golden ratio deals neighbours to unlike groups. The queue holds any four groups, so if it
    // might not hold those whose turn it is, they take turns in fours. The others stay due.
    let group = 1u << ((record * 2654435769u) >> 28u);
    let is_in_turn = (cache_settings.turns & group) != 0u;
    let all_fit = record_count.count <= arrayLength(&cut_points) || countOneBits(cache_settings.turns) <= 4u;
    let has_turn = is_in_turn && (all_fit || (group & (0x1111u << (cache_settings.turn & 3u))) != 0u);
    let is_stale = may_change() && drift_of(record).gross >= STALE;
    // Old light among the new would be blotchy. So those that are new stand for all.
    let spread = select(cache_settings.spreads.y, cache_settings.spreads.x, is_stale);
    radius *= spread;
    splat.radius *= spread;
    splat.presence *= f32(is_in_turn || !is_stale);
    let is_in_picture = all(splat.pixel > vec2f(-splat.radius)) && all(splat.pixel < vec2f(camera.size) + splat.radius);
    // A curved surface's record still serves a little way round its outline, and a flat one's does not.
    let is_flat = dot(at.normal, at.face_normal) > 0.9999;
    let faces_camera = dot(splat.normal, unit_or_zero(view_ray(camera, splat.pixel))) < select(0.4, 0.0, is_flat);
    let is_gone = instance_has(at.instance, INSTANCE_HIDDEN) || is_cut_away(at.position);
    if splat.presence == 0.0 || is_gone || !is_in_picture || !faces_camera || is_walled_off(splat, radius) {
        return;
    }
    let is_listed = bin_into_tiles(record, splat, radius);
    let thresholds = footprint_thresholds(splat, radius, at.instance);
    let old = result_of(record);
    let tolerances = select(vec2f(max(old.tolerance, 1e-9)), thresholds / old.reflectance, thresholds.x > 0.0);
    // Views have yet to see what tracking did to it in this frame.
    let was_scaled = old.frame == (cache_settings.frame & 0xffffu);
    let level = max(select(luminance(old.light.color), old.replaced, was_scaled), 1e-12);
    let has_tightened = tolerances.x < TIGHTENED * old.tolerance;
    var request = cut_point_for(record, at);
    var has_drifted = false;
    if may_change() {
        let drift = drift_of(record);
        let size = (abs(drift.net) + drift.gross) * max(old.tolerance / tolerances.x, f32(!is_in_motion()));
        has_drifted = size > cache_settings.drift_limit || is_stale;
        request.expected = select(
            0u, pack_color(old.light.color), is_in_motion() && size < GRADUAL_DRIFT && !is_stale && !has_tightened,
        );
    }
    request.tolerance_and_replaced = pack_bfloats(
        vec2f(tolerances.y * select(1.0, cache_settings.haste, is_stale), level),
    );
    request.reflectance_and_other_light = pack_bfloats(vec2f(old.reflectance, 0.0));
    if is_listed && has_turn && (has_tightened || has_drifted) {
        queue_record(record, request);
    }
    check_loop_budget();
}
