// Estimates, without a ray, how much the scene's latest changes have moved each record's light.
// One invocation per record that culling left.

#import faults
#import render/cache
#import render/cache_ring
#import render/drift
#import render/light_tree
#import render/movers
#import render/sightlines
#import render/sky

var<storage> record_count: QueueCount;
var<storage> listed_records: array<u32>;
// For each node and each of the latest steps, as bfloats: the change in its intensity, and the sum
// of the sizes of its anchors' changes.
var node_changes: texture_2d<u32>;

// By the sine of its angular radius: a changing cluster always splits above the first, and above
// the second if it may be off by `SPLIT_ABOVE` tolerances.
const SPLIT_SINES = vec2f(0.8, 0.4);
const SPLIT_ABOVE = 0.5;
// Inside a closed room, each of the two cosines averages this against the box's half diagonal.
const ENCLOSED_COSINE = 0.6;
// Losing or gaining this share of all bounced light makes every record stale.
const SUDDEN_CHANGE = 0.5;

fn change_of(node: u32, steps: u32) -> vec2f {
    let words = textureLoad(node_changes, table_texel(node), 0);
    return mat4x2f(unpack_bfloats(words.x), unpack_bfloats(words.y), unpack_bfloats(words.z), unpack_bfloats(words.w)) * latest_steps(steps);
}

// A box as a receiver sees it.
struct Bearing {
    // To the centre, but shorter than 1 as the receiver comes near.
    direction: vec3f,
    sine: f32,
    inverse_square: f32,
}

fn bearing_of(box: Box, margin: f32, position: vec3f) -> Bearing {
    let offset = 0.5 * (box.low + box.high) - position;
    let radius_squared = 0.25 * length_squared(box.high - box.low) + margin * margin;
    let nearness = inverseSqrt(max(dot(offset, offset) + radius_squared, 1e-14));
    return Bearing(offset * nearness, sqrt(radius_squared) * nearness, nearness * nearness);
}

// Irradiance per unit of a cluster's intensity. Unlike a representative's it is smooth, and never
// zero for a cluster that reaches around the receiver.
fn mean_transfer(cluster: Cluster, bearing: Bearing, normal: vec3f) -> f32 {
    let leaving = mix(0.25, max(-dot(cluster.axis, bearing.direction), 0.0), saturate(cluster.cone_cosine));
    let cosines = mix(vec2f(max(dot(normal, bearing.direction), 0.0), leaving), vec2f(ENCLOSED_COSINE), bearing.sine * bearing.sine);
    return cosines.x * cosines.y * bearing.inverse_square;
}

// A coarse cut through the changes of the anchors' intensities.
fn change_from_anchors(at: RecordSurface, row: u32, steps: u32, tolerance: f32) -> f32 {
    var sum = 0.0;
    for (var node = 0u; node < light_trees.emitters && steps != 0u;) {
        let cluster = cluster_at(node);
        let change = change_of(node, steps) * group_visibility(ray_counts(row, cluster.group));
        let bearing = bearing_of(cluster.box, cluster.largest_radius, at.position);
        let least_sine = select(SPLIT_SINES.x, SPLIT_SINES.y, change.y * bearing.inverse_square > SPLIT_ABOVE * tolerance);
        let splits = change.y > 0.0 && bearing.sine > least_sine && cluster.link != node + 1u;
        sum += select(change.x * mean_transfer(cluster, bearing, at.normal), 0.0, splits);
        node = select(cluster.link, node + 1u, splits);
    }
    return sum;
}

// The light from emitters and from a sky map that passes a mover. A small source casts a sharp
// shadow a long way.
fn light_past(mover: Bearing, at: RecordSurface, row: u32, negligible: f32) -> f32 {
    var sum = 0.0;
    for (var node = light_trees.emitters; node < select(light_trees.sky, light_trees.end, HAS_SKY_MAP);) {
        let cluster = cluster_at(node);
        let is_sky = node >= light_trees.sky;
        let position = receiver_for(node, at.position);
        let bearing = bearing_of(cluster.box, 0.0, position);
        let is_in_line = distance(bearing.direction, mover.direction) < 1.2 * (bearing.sine + mover.sine);
        let bound = cluster_bound(cluster, position, at.normal, is_sky) * group_visibility(ray_counts(row, cluster.group));
        let splits = is_in_line && bound > negligible && bearing.sine > mover.sine && cluster.link != node + 1u;
        let covered = min(mover.sine * mover.sine / max(bearing.sine * bearing.sine, 1e-9), 1.0);
        let most = cluster.intensity * select(bearing.inverse_square, 1.0, is_sky);
        sum += select(0.0, min(bound, most) * covered, is_in_line && !splits);
        node = select(cluster.link, node + 1u, splits);
    }
    return sum;
}

// Each mover hides and gives light in proportion to its solid angle, and changes that by about its
// travel over its distance.
fn change_from_movers(at: RecordSurface, row: u32, steps: u32, irradiance: f32, tolerance: f32) -> f32 {
    let has_moving_anchors = light_trees.moving < light_trees.emitters;
    let bounced = select(0.0, cluster_at(light_trees.moving).intensity, has_moving_anchors);
    var sum = 0.0;
    let movers = mover_count(steps);
    for (var index = 0u; index < movers; index++) {
        let mover = mover_at(index);
        let bearing = bearing_of(mover.box, 0.0, at.position);
        let radius = 0.5 * distance(mover.box.low, mover.box.high);
        let gap = max(sqrt(box_distance_squared(mover.box, at.position)), 0.25 * radius);
        let cosine = saturate(dot(bearing.direction, at.normal) + bearing.sine);
        let solid_angle = bearing.sine * bearing.sine * cosine;
        // A shadow's edge moves by its own width when its caster or its source moves by its own size.
        let rates = min(mover.travel / vec2f(gap, min(gap, radius)), vec2f(1.0));
        sum += rates.x * (solid_angle * irradiance + 0.25 * bounced * cosine * bearing.inverse_square);
        sum += rates.y * (solid_angle * PI * mover.emission + light_past(bearing, at, row, 0.1 * tolerance / rates.y));
    }
    return sum;
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= record_count.count {
        return;
    }
    let record = listed_records[id.x];
    let at = record_surface(unpack_surface_point(textureLoad(record_places, table_texel(record), 0).xy));
    let row = sight_row(at.position, at.normal);
    let result = result_of(record);
    let tolerance = max(result.tolerance, 1e-9);
    var drift = drift_of(record);
    let missed = cache_settings.version - drift.version;
    let total = change_of(0u, missed).x;
    let is_sudden = light_trees.moving > 0u && abs(total) > SUDDEN_CHANGE * (cluster_at(0u).intensity - min(total, 0.0));
    let is_stale = missed > REMEMBERED_STEPS || is_sudden || drift.occlusion >= STALE;
    let steps = select(missed, 0u, is_stale);
    drift.net += change_from_anchors(at, row, steps, tolerance) / tolerance;
    drift.occlusion += change_from_movers(at, row, steps, luminance(result.light.color), tolerance) / tolerance;
    set_drift(record, Drift(drift.net, select(drift.occlusion, STALE, is_stale), cache_settings.version));
    check_loop_budget();
}
