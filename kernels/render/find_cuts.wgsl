// Finds each point's lightcut, and lists the representatives that need a shadow ray.
// One invocation per point.
//
// Against an absolute threshold a cluster splits exactly when its bound exceeds it, in whatever
// order, so a walk finds the cut that a priority queue would.

#import faults
#import render/cut_points
#import render/light_tree
#import render/sightlines

// One row per point, of the nodes to trace a ray to.
var rays_out: texture_storage_2d<r32uint, write>;

// A pilot cut starts from a tolerance that suits a dim, well-exposed picture.
const PILOT_TOLERANCE = 0.04;
const PILOT_CLUSTERS = 160u;
const PILOT_RAYS = 20.0;
const MIN_TOLERANCE = 1e-5;
// The looser tolerances that a cut may fall back on are this many stops apart.
const RUNG_STOPS = 0.3;

struct Cut {
    clusters: u32,
    rays: u32,
    share: f32,
    // The estimate if nothing were in the way.
    unshadowed: f32,
}

// What decides whether a cluster splits. `focus` is the attention that its group gets.
fn weighted_bound(node: u32, cluster: Cluster, focus: f32, position: vec3f, normal: vec3f) -> f32 {
    let is_sky = node >= light_trees.sky;
    let is_emitter = node >= light_trees.emitters && !is_sky;
    let strictness = select(1.0, cut_settings.emitter_strictness, is_emitter);
    // In a group that is mostly hidden, where a cluster stands matters less than whether it is seen.
    let weight = strictness * focus * mix(0.8, 1.0, focus);
    return select(weight * cluster_bound(cluster, position, normal, is_sky), 0.0, cluster.link == node + 1u);
}

fn focus_on(cluster: Cluster, sight: u32) -> f32 {
    return select(1.0, attention(sightlines[sight + cluster.group]), cut_settings.uses_sightlines != 0u);
}

// The tightest of sixteen looser tolerances whose cut has at most `limit` clusters, or one beyond
// them all. One walk counts the splits at each, and gives up a rung as soon as it has too many.
fn fitting_tolerance(point: CutPoint, tolerance: f32, limit: u32) -> f32 {
    const TREES = 4u;
    const RUNGS = mat4x4f(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
    let normal = unpack_direction(point.normal);
    let sight = sight_row(point.position, normal);
    let most = vec4f(f32(limit - TREES));
    var splits = mat4x4f();
    var rung = 1.0;
    for (var node = 0u; node < light_trees.end && rung <= 16.0;) {
        let cluster = cluster_at(node);
        let bound = weighted_bound(node, cluster, focus_on(cluster, sight), receiver_for(node, point.position), normal);
        let height = vec4f(log2(max(bound / tolerance, 1.0)) / RUNG_STOPS + 1e-3);
        node = select(cluster.link, node + 1u, height.x >= rung);
        splits += mat4x4f(step(RUNGS[0], height), step(RUNGS[1], height), step(RUNGS[2], height), step(RUNGS[3], height));
        rung = 1.0 + dot(step(most, splits[0]) + step(most, splits[1]) + step(most, splits[2]) + step(most, splits[3]), vec4f(1.0));
    }
    return tolerance * exp2(RUNG_STOPS * rung);
}

// Stops early once the cut has more than `limit` clusters.
//
// A cluster whose estimate reaches `quantum` gets its own ray. Fainter ones are laid end to end,
// and get a ray at every `quantum` along the way, which then decides for an equal share of them
// all. A representative that faces away needs no ray.
fn walk(point: CutPoint, row: u32, tolerance: f32, quantum: f32, limit: u32) -> Cut {
    let normal = unpack_direction(point.normal);
    let sight = sight_row(point.position, normal);
    var cut = Cut(0u, 0u, 0.0, 0.0);
    var until_next_ray = quantum * point.phase;
    var faint_light = 0.0;
    var shared_rays = 0.0;
    for (var node = 0u; node < light_trees.end && cut.clusters <= limit;) {
        let position = receiver_for(node, point.position);
        let cluster = cluster_at(node);
        let focus = focus_on(cluster, sight);
        let splits = weighted_bound(node, cluster, focus, position, normal) > tolerance;
        let estimate = select(focus * cluster.intensity * transfer(representative_of(node), position, normal), 0.0, splits);
        let faint = select(0.0, estimate, estimate < quantum);
        until_next_ray -= faint;
        let takes_shared_ray = until_next_ray < 0.0;
        if takes_shared_ray || estimate > faint {
            textureStore(rays_out, vec2u(cut.rays, row), vec4u(node));
            cut.rays++;
        }
        until_next_ray += select(0.0, quantum, takes_shared_ray);
        shared_rays += f32(takes_shared_ray);
        faint_light += faint;
        cut.unshadowed += estimate;
        cut.clusters += u32(!splits);
        node = select(cluster.link, node + 1u, splits);
    }
    cut.share = faint_light / max(shared_rays, 1.0);
    return cut;
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let slot = batch_slot(id.x);
    if slot >= queue_length() {
        return;
    }
    let point = cut_points[slot];
    let is_pilot = is_pilot_step();
    let limit = select(MAX_CLUSTERS, PILOT_CLUSTERS, is_pilot);
    var tolerance = select(max(point.tolerance, MIN_TOLERANCE) * cut_settings.split_above, PILOT_TOLERANCE, is_pilot);
    var quantum = select(point.tolerance * cut_settings.share_below, 0.25 * PILOT_TOLERANCE, is_pilot);
    var cut = Cut(0u, 0u, 0.0, 0.0);

    // A cut that is too large is found again with a looser tolerance, which treats the whole tree alike.
    for (var is_found = is_pilot && point.tolerance > 0.0; !is_found;) {
        cut = walk(point, id.x, tolerance, quantum, limit);
        let has_spare_rays = is_pilot && f32(cut.rays) > 1.5 * PILOT_RAYS;
        is_found = cut.clusters <= limit && !has_spare_rays;
        if cut.clusters > limit {
            tolerance = fitting_tolerance(point, tolerance, limit);
        }
        quantum = select(quantum, max(cut.unshadowed / PILOT_RAYS, 1.2 * quantum), has_spare_rays);
    }
    cut_points[slot].clusters = cut.clusters;
    cut_points[slot].rays = cut.rays;
    cut_points[slot].share = cut.share;
    cut_points[slot].quantum = quantum;
    check_loop_budget();
}
