// Finds one point's lightcut with a whole workgroup, and lists the clusters that need a ray.
//
// Against an absolute threshold a cluster splits exactly when its bound exceeds it, in whatever
// order. So each lane walks one subtree, and together they find the cut that a priority queue would.

#import render/cut_points
#import render/light_tree
#import render/sightlines

const CUT_LANES = 32u;
const MAX_CLUSTERS = 1000u;
// Sums over lanes are integers, so that their order cannot matter. This is their unit per `spacing`.
const STEPS_PER_SPACING = 1024.0;
// A cut that had to be loosened aims at this share of its limit, and settles for the next.
const AIMED_FILL = 0.94;
const LEAST_FILL = 0.86;
const MAX_FITTING_WALKS = 6u;

// One texel per lane: where its walk begins and ends; the parent of its first node; and the lanes
// whose such parents are its ancestors, as bits. See `lane_subtrees` in `src/render/light_tree.rs`.
var lane_subtrees: texture_2d<u32>;

struct CutTally {
    split_parents: atomic<u32>,
    clusters: atomic<u32>,
    rays: atomic<u32>,
    shared_rays: atomic<u32>,
    faint_light: atomic<u32>,
    unshadowed: atomic<u32>,
    // As the bits of a float.
    largest: atomic<u32>,
}

var<workgroup> tally: CutTally;
var<workgroup> ray_nodes: array<u32, MAX_CLUSTERS>;

struct CutReceiver {
    position: vec3f,
    normal: vec3f,
    sight_row: u32,
    // In 0..1. Decides which faint clusters get the rays that they share.
    phase: f32,
}

struct Cut {
    clusters: u32,
    rays: u32,
    // A ray whose cluster's estimate is below `spacing` stands for an irradiance of `share`.
    spacing: f32,
    share: f32,
    // No ray brings more.
    largest: f32,
}

fn sampling_rate_for(receiver: CutReceiver, group: u32) -> f32 {
    return select(1.0, sampling_rate(ray_counts(receiver.sight_row, group)), cut_settings.uses_sightlines != 0u);
}

// What decides whether a cluster splits.
fn weighted_bound(node: u32, cluster: Cluster, rate: f32, receiver: CutReceiver) -> f32 {
    let is_sky = node >= light_trees.sky;
    let is_emitter = node >= light_trees.emitters && !is_sky;
    let strictness = select(1.0, cut_settings.emitter_strictness, is_emitter);
    // In a group that is mostly hidden, where a cluster stands matters less than whether it is seen.
    let weight = strictness * rate * mix(0.8, 1.0, rate);
    let bound = cluster_bound(cluster, receiver_for(node, receiver.position), receiver.normal, is_sky);
    return select(weight * bound, 0.0, cluster.link == node + 1u);
}

// A cluster whose estimate reaches `spacing` gets its own ray. Fainter ones are laid end to end,
// and get a ray at every `spacing` along the way, which then decides for an equal share of them
// all. A representative that faces away needs no ray.
fn walk(nodes: vec2u, receiver: CutReceiver, tolerance: f32, spacing: f32, limit: u32) {
    var until_next_ray = spacing * receiver.phase;
    var clusters = 0u;
    var shared_rays = 0u;
    var faint_light = 0.0;
    var unshadowed = 0.0;
    var largest = 0.0;
    for (var node = nodes.x; node < nodes.y && clusters <= limit;) {
        let cluster = cluster_at(node);
        let rate = sampling_rate_for(receiver, cluster.group);
        let splits = weighted_bound(node, cluster, rate, receiver) > tolerance;
        let reaching = transfer(representative_of(node), receiver_for(node, receiver.position), receiver.normal);
        let estimate = select(rate * cluster.intensity * reaching, 0.0, splits);
        let faint = select(0.0, estimate, estimate < spacing);
        until_next_ray -= faint;
        let takes_shared_ray = until_next_ray < 0.0;
        if takes_shared_ray || estimate > faint {
            ray_nodes[min(atomicAdd(&tally.rays, 1u), MAX_CLUSTERS - 1u)] = node;
            largest = max(largest, estimate);
        }
        until_next_ray += select(0.0, spacing, takes_shared_ray);
        shared_rays += u32(takes_shared_ray);
        faint_light += faint;
        unshadowed += estimate;
        clusters += u32(!splits);
        node = select(cluster.link, node + 1u, splits);
    }
    let steps = min(vec2f(faint_light, unshadowed) * (STEPS_PER_SPACING / max(spacing, 1e-20)), vec2f(1e8));
    atomicAdd(&tally.clusters, clusters);
    atomicAdd(&tally.shared_rays, shared_rays);
    atomicAdd(&tally.faint_light, u32(steps.x + 0.5));
    atomicAdd(&tally.unshadowed, u32(steps.y + 0.5));
    atomicMax(&tally.largest, bitcast<u32>(largest));
}

// Every lane gets the same result. A cut of more than `limit` clusters is found again with a looser
// tolerance, which treats the whole tree alike. One of more than `most_rays` shares more of them.
fn find_cut(lane: u32, receiver: CutReceiver, first_tolerance: f32, first_spacing: f32, limit: u32, most_rays: u32) -> Cut {
    let subtree = textureLoad(lane_subtrees, vec2u(lane, 0u), 0);
    let parent = cluster_at(subtree.z);
    let parent_bound = weighted_bound(subtree.z, parent, sampling_rate_for(receiver, parent.group), receiver);
    var tolerance = first_tolerance;
    var too_tight = 0.0;
    var cut = Cut(0u, 0u, first_spacing, 0.0, 0.0);
    for (var walks = 1u;; walks++) {
        if parent_bound > tolerance {
            atomicOr(&tally.split_parents, 1u << lane);
        }
        workgroupBarrier();
        let is_reached = (atomicLoad(&tally.split_parents) & subtree.w) == subtree.w;
        walk(select(vec2u(0u), subtree.xy, is_reached), receiver, tolerance, cut.spacing, limit);
        workgroupBarrier();
        let per_step = cut.spacing / STEPS_PER_SPACING;
        let unshadowed = f32(atomicLoad(&tally.unshadowed)) * per_step;
        cut.clusters = atomicLoad(&tally.clusters);
        cut.rays = atomicLoad(&tally.rays);
        cut.share = f32(atomicLoad(&tally.faint_light)) * per_step / f32(max(atomicLoad(&tally.shared_rays), 1u));
        cut.largest = max(bitcast<f32>(atomicLoad(&tally.largest)), cut.share) / LEAST_SAMPLING_RATE;
        workgroupBarrier();
        if lane == 0u {
            clear_tally();
        }
        workgroupBarrier();

        let fill = f32(cut.clusters) / f32(limit);
        let is_too_loose = too_tight > 0.0 && fill < LEAST_FILL && walks < MAX_FITTING_WALKS && limit == MAX_CLUSTERS;
        if fill <= 1.0 && !is_too_loose && cut.rays <= most_rays {
            break;
        }
        too_tight = select(too_tight, tolerance, fill > 1.0);
        if fill > 1.0 || is_too_loose {
            // A cut's size falls a little more slowly than its tolerance rises.
            tolerance = max(tolerance * pow(fill / AIMED_FILL, 1.4), too_tight * (1.0 + 0.01 * f32(walks * walks)));
        }
        if cut.rays > most_rays && limit < MAX_CLUSTERS {
            cut.spacing = max(1.5 * unshadowed / f32(most_rays), 1.2 * cut.spacing);
        }
    }
    return cut;
}

fn clear_tally() {
    atomicStore(&tally.split_parents, 0u);
    atomicStore(&tally.clusters, 0u);
    atomicStore(&tally.rays, 0u);
    atomicStore(&tally.shared_rays, 0u);
    atomicStore(&tally.faint_light, 0u);
    atomicStore(&tally.unshadowed, 0u);
    atomicStore(&tally.largest, 0u);
}
