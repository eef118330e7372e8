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

struct Cut {
    clusters: u32,
    rays: u32,
    share: f32,
    // The estimate if nothing were in the way.
    unshadowed: f32,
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
        let is_leaf = cluster.link == node + 1u;
        let focus = select(1.0, attention(sightlines[sight + cluster.group]), cut_settings.uses_sightlines != 0u);
        // In a group that is mostly hidden, where a cluster stands matters less than whether it is seen.
        let splits = !is_leaf && focus * mix(0.55, 1.0, focus) * cluster_bound(cluster, position, normal, node >= light_trees.sky) > tolerance;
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
    let slot = queue_slot(id.x);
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
    var loosening = select(1.25, 2.0, is_pilot);
    for (var is_found = is_pilot && point.tolerance > 0.0; !is_found;) {
        cut = walk(point, id.x, tolerance, quantum, limit);
        let has_spare_rays = is_pilot && f32(cut.rays) > 1.5 * PILOT_RAYS;
        is_found = cut.clusters <= limit && !has_spare_rays;
        tolerance *= select(1.0, loosening, cut.clusters > limit);
        quantum = select(quantum, max(cut.unshadowed / PILOT_RAYS, 1.2 * quantum), has_spare_rays);
        loosening = min(loosening * sqrt(loosening), 1e4);
    }
    cut_points[slot].clusters = cut.clusters;
    cut_points[slot].rays = cut.rays;
    cut_points[slot].share = cut.share;
    cut_points[slot].quantum = quantum;
    check_loop_budget();
}
