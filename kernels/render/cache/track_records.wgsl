// Estimates, without a ray, how the scene's latest changes have moved each record's light. It scales
// the light to match, which keeps the record's cut and visibility, and adds up how wrong that may be.
// One invocation per record that culling left.

#import faults
#import render/cache/records
#import render/cache/drift
#import render/lights/light_tree
#import render/geometry/movers
#import render/lights/visibility_cache


var<storage> record_count: QueueCount;
var<storage> listed_records: array<u32>;
// For each node and each of the latest steps, as bfloats: the change in its intensity, and the sum
// of the sizes of its anchors' changes.
var node_changes: texture_2d<u32>;
// A packed `CutResult`, for `render/cache/store_records`.
var tracked_out: texture_storage_2d<rgba32uint, write>;

// By the sine of its angular radius: a changing cluster always splits above the first, and above
// the second if it may be off by `SPLIT_ABOVE` tolerances.
const SPLIT_SINES = vec2f(0.75, 0.33); // Empirical: bench coupling moving.
const SPLIT_ABOVE = 0.5; // Empirical: bench coupling moving.
// Inside a closed room, each of the two cosines averages this against the box's half diagonal.
const ENCLOSED_COSINE = 0.6;
// Losing or gaining this share of all bounced light makes every record stale.
const SUDDEN_CHANGE = 0.5; // Empirical: bench coupling moving.
// The coarse cut's estimate of a change is calibrated against the record's own light, within these.
const CALIBRATION = vec2f(0.9, 4.0); // Empirical: bench coupling moving.
// Of the changes that cancel within a cluster, this share counts as error, per sine of its angular
// radius. Most are photons that moved on to the next anchor, which hardly matters.
const REARRANGEMENT = 0.04; // Empirical: bench coupling moving.
// A mover is taken to be black and to fill the sphere around its box, which overstates what it does
// to others. A record that rides on it also turns, and gets the whole estimate.
const OCCLUDER_WEIGHT = 0.5; // Empirical: bench coupling moving.
// A channel changes by root 3 times as much as a unit colour does. Tinting is no overestimate, as
// the other terms are, and damping, which sees only luminance, lets in half: each about doubles that.
const TINT_WEIGHT = 8.0; // Empirical: bench coupling moving.
// In tolerances. Smaller changes wait, since each one is rounded and has pixels shaded again.
const WORTH_APPLYING = 0.25; // Empirical: bench coupling moving.
// In tolerances. It makes a record due once the scene rests.
const REPLANNING = 1.0;

fn change_of(node: u32, steps: u32) -> vec2f {
    let words = textureLoad(node_changes, table_texel(node), 0);
    return mat4x2f(
        unpack_bfloats(words.x), unpack_bfloats(words.y), unpack_bfloats(words.z), unpack_bfloats(words.w),
    ) * latest_steps(steps);
}

// A box as a receiver sees it.
struct BoxAngles {
    // To the centre, but shorter than 1 as the receiver comes near.
    direction: vec3f,
    sine: f32,
    inverse_square: f32,
}

fn angles_of(box: Box, margin: f32, position: vec3f) -> BoxAngles {
    let offset = 0.5 * (box.low + box.high) - position;
    let radius_squared = 0.25 * length_squared(box.high - box.low) + margin * margin;
    let nearness = inverseSqrt(max(dot(offset, offset) + radius_squared, 1e-14));
    return BoxAngles(offset * nearness, sqrt(radius_squared) * nearness, nearness * nearness);
}

// Irradiance per unit of a cluster's intensity. Unlike a representative's it is smooth, and never
// zero for a cluster that reaches around the receiver.
fn mean_transfer(cluster: Cluster, angles: BoxAngles, normal: vec3f) -> f32 {
    let leaving = mix(0.25, max(-dot(cluster.axis, angles.direction), 0.0), saturate(cluster.cone_cosine));
    let cosines = mix(
        vec2f(max(dot(normal, angles.direction), 0.0), leaving), vec2f(ENCLOSED_COSINE), angles.sine * angles.sine,
    );
    return cosines.x * cosines.y * angles.inverse_square;
}

// By a coarse cut, refined where anchors have changed: the change in bounced light, that light, and
// how much of it has moved within clusters.
fn change_from_anchors(at: RecordSurface, row: u32, steps: u32, tolerance: f32) -> vec3f {
    var sum = vec3f(0.0);
    for (var node = 0u; node < light_trees.emitters && steps != 0u;) {
        let cluster = cluster_at(node);
        let visibility = group_visibility(ray_counts(row, cluster.group));
        let change = change_of(node, steps) * visibility;
        let angles = angles_of(cluster.box, cluster.largest_radius, at.position);
        let least_sine = select(
            SPLIT_SINES.x, SPLIT_SINES.y, change.y * angles.inverse_square > SPLIT_ABOVE * tolerance,
        );
        let splits = angles.sine > least_sine && cluster.link != node + 1u;
        let rearranged = max(change.y - 1.01 * abs(change.x), 0.0) * angles.sine;
        sum += vec3f(change.x, cluster.intensity * visibility, rearranged)
            * select(mean_transfer(cluster, angles, at.normal), 0.0, splits);
        node = select(cluster.link, node + 1u, splits);
    }
    return sum;
}

// The light from emitters and from a sky map that passes a mover. A small source casts a sharp
// shadow a long way.
fn light_past(mover: BoxAngles, at: RecordSurface, row: u32, negligible: f32) -> f32 {
    var sum = 0.0;
    for (var node = light_trees.emitters;
        node < select(light_trees.sky, light_trees.end, HAS_SKY_MAP && light_trees.has_sky_map != 0u);) {
        let cluster = cluster_at(node);
        let is_sky = node >= light_trees.sky;
        let position = receiver_for(node, at.position);
        let angles = angles_of(cluster.box, 0.0, position);
        let is_in_line = distance(angles.direction, mover.direction) < 1.2 * (angles.sine + mover.sine);
        let bound = cluster_bound(cluster, position, at.normal, is_sky)
            * group_visibility(ray_counts(row, cluster.group));
        let splits = is_in_line && bound > negligible && angles.sine > mover.sine && cluster.link != node + 1u;
        let covered = min(mover.sine * mover.sine / max(angles.sine * angles.sine, 1e-9), 1.0);
        let most = cluster.intensity * select(angles.inverse_square, 1.0, is_sky);
        sum += select(0.0, min(bound, most) * covered, is_in_line && !splits);
        node = select(cluster.link, node + 1u, splits);
    }
    return sum;
}

// Each mover hides and gives light in proportion to its solid angle, and changes that by about its
// travel over its distance.
fn change_from_movers(
    at: RecordSurface, is_on_mover: bool, row: u32, steps: u32, irradiance: f32, tolerance: f32,
) -> f32 {
    let has_moving_anchors = light_trees.moving < light_trees.emitters;
    let bounced = select(0.0, cluster_at(light_trees.moving).intensity, has_moving_anchors);
    var sum = 0.0;
    let movers = mover_count(steps);
    for (var index = 0u; index < movers; index++) {
        let mover = mover_at(index);
        let angles = angles_of(mover.box, 0.0, at.position);
        let radius = 0.5 * distance(mover.box.low, mover.box.high);
        // A record that rides on a mover keeps its place among the nearest parts of it.
        let gap = max(sqrt(box_distance_squared(mover.box, at.position)), select(0.3, 0.6, is_on_mover) * radius);
        let cosine = saturate(dot(angles.direction, at.normal) + angles.sine);
        let solid_angle = angles.sine * angles.sine * cosine;
        // A shadow's edge moves by its own width when its caster or its source moves by its own size.
        let rates = min(mover.travel / vec2f(gap, min(gap, radius)), vec2f(1.0));
        sum += rates.x * (solid_angle * irradiance + 0.25 * bounced * cosine * angles.inverse_square);
        sum += rates.y * (solid_angle * PI * mover.emission + light_past(angles, at, row, 0.1 * tolerance / rates.y));
    }
    return sum * select(OCCLUDER_WEIGHT, 1.0, is_on_mover);
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= record_count.count {
        return;
    }
    let record = listed_records[id.x];
    let at = record_surface(point_of(record));
    let row = visibility_row(at.position, at.normal);
    var result = result_of(record);
    let tolerance = max(result.tolerance, 1e-9);
    let level = luminance(result.light.color);
    var drift = drift_of(record);
    let missed = cache_settings.version - drift.version;
    let total = vec2f(change_of(0u, missed).x, cluster_at(0u).intensity) * f32(light_trees.moving > 0u);
    let is_sudden = abs(total.x) > SUDDEN_CHANGE * (total.y - min(total.x, 0.0));
    let is_stale = missed > REMEMBERED_STEPS || is_sudden || drift.gross >= STALE;
    let waits = due_steps(cache_settings.due, record) == 0u && missed < REMEMBERED_STEPS && !is_stale;
    let steps = select(missed, 0u, is_stale || waits);

    let bounced = result.bounced * level + drift.pending * tolerance;
    let coarse = change_from_anchors(at, row, steps, tolerance);
    let change = coarse.x * clamp(bounced / max(coarse.y - coarse.x, 1e-20), CALIBRATION.x, CALIBRATION.y) / tolerance;
    // All of the estimate may be wrong, unless the change is the same everywhere: light is linear.
    let uneven = change - bounced / tolerance * total.x / max(total.y - total.x, 1e-20);
    let tinting = TINT_WEIGHT * dot(cache_settings.tint_changes, latest_steps(steps)) * max(bounced, 0.0);
    drift.pending += change;
    let is_even = abs(uneven) < 0.5 * abs(change) && result.bounced > 0.0;
    drift.net += select(change, uneven, is_even);
    drift.gross += (
        tinting + REARRANGEMENT * coarse.z + change_from_movers(
            at, instance_has(at.instance, INSTANCE_MOVES), row, steps, level, tolerance,
        )
    ) / tolerance;
    // A new plan's anchors know nothing of how the old ones were wrong.
    drift.gross += f32(steps > cache_settings.since_plan) * REPLANNING;

    if abs(drift.pending) > WORTH_APPLYING && level > 0.0 {
        let gain = clamp(1.0 + drift.pending * tolerance / level, 1.0 - result.bounced, 2.0);
        result.light.color = unpack_color(pack_color(result.light.color * gain));
        let scaled = luminance(result.light.color);
        drift.pending -= (scaled - level) / tolerance;
        result.bounced = 1.0 - (1.0 - result.bounced) * level / max(scaled, 1e-20);
        // When all light fades, the record's own error fades with it.
        result.tolerance *= select(1.0, gain, is_even && gain < 1.0);
        result.replaced = level;
        result.frame = cache_settings.frame;
    }
    // What scaling cannot follow is error too.
    let is_beyond_scaling = abs(drift.pending) > cache_settings.drift_limit;
    textureStore(tracked_out, table_texel(record), pack_cut_result(result));
    set_drift(
        record,
        Drift(
            drift.pending,
            drift.net,
            select(drift.gross, STALE, is_stale || is_beyond_scaling),
            select(cache_settings.version, drift.version, waits),
        ),
    );
    check_loop_budget();
}
