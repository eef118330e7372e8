// Finds one point's lightcut with a whole workgroup, and lists the clusters that need a ray.
//
// Against an absolute threshold a cluster splits exactly when its bound exceeds it, in whatever
// order. So each lane walks four subtrees, and together they find the cut that a priority queue would.

#import render/lights/cut_points
#import render/lights/light_tree
#import render/lights/portals
#import render/lights/visibility_cache

const CUT_LANES = 32u;
const MAX_CLUSTERS = 1000u; // From "Render2MPEG".
// Sums over lanes are integers, so that their order cannot matter. This is their unit per `spacing`.
const STEPS_PER_SPACING = 1024.0;
// A cut that had to be loosened aims at this share of its limit, and settles for the next.
const AIMED_FILL = 0.9; // Empirical: bench coupling savings.
const LEAST_FILL = 0.8; // Empirical: bench coupling savings.
// In spacings of shared rays: a tolerance that is fine enough not to be worth a further walk.
const FINE_ENOUGH = 2.5; // Empirical: bench frame instances.
const MAX_FITTING_WALKS = 5u;
// The first guess: a cut shrinks as this power of its tolerance.
const SHRINKING = 0.6; // Empirical: bench coupling savings.
// Sky in a window splits this many times sooner. Its bounds are tight, and the frame cuts through it.
const WINDOW_STRICTNESS = 2.0; // Empirical: bench buildings.

// 128 runs of nodes, in order, that together are the trees. Each is a subtree and the ancestors whose
// first descendant it is. Its first texel holds its first node, the node after it, and its parent.
// The second has a bit for each run whose parent is its ancestor. Lanes take the runs in turn, since
// most of a cut lies in a few neighbouring ones.
var subtree_runs: texture_2d<u32>;

struct CutTally {
    split_parents: array<atomic<u32>, 4>,
    clusters: atomic<u32>,
    rays: atomic<u32>,
    ordered_rays: atomic<u32>,
    shared_rays: atomic<u32>,
    faint_light: atomic<u32>,
    // As the bits of a float.
    largest: atomic<u32>,
}

var<workgroup> tally: CutTally;
var<workgroup> is_fine_enough: bool;
// Rays as lanes find them: a node, and in the low bits the same lane's entry before.
var<workgroup> found_rays: array<u32, MAX_CLUSTERS>;
// The same subtree by subtree, so that neighbouring lanes trace alike.
var<workgroup> ray_nodes: array<u32, MAX_CLUSTERS>;
const ENTRY_BITS = 10u;

struct CutReceiver {
    position: vec3f,
    normal: vec3f,
    visibility_row: u32,
    // In 0..1. Decides which faint clusters get the rays that they share.
    phase: f32,
    portals: PortalCones,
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

// The visibility cache is too coarse for a window, so what may show through one gets all its rays.
fn is_behind_a_portal(receiver: CutReceiver, node: u32, box: Box) -> bool {
    return HAS_PORTALS && any(receiver.portals.sines > vec4f(0.0))
        && overlaps(receiver.portals, box, receiver_for(node, receiver.position), node >= light_trees.sky);
}

fn sampling_rate_for(receiver: CutReceiver, node: u32, cluster: Cluster) -> f32 {
    let goes_by_counts = cut_settings.uses_visibility_cache != 0u && !is_behind_a_portal(receiver, node, cluster.box);
    return select(1.0, sampling_rate(ray_counts(receiver.visibility_row, cluster.group)), goes_by_counts);
}

// What decides whether a cluster splits.
fn weighted_bound(node: u32, cluster: Cluster, rate: f32, receiver: CutReceiver) -> f32 {
    let is_sky = node >= light_trees.sky;
    let is_in_window = is_sky && cut_settings.uses_visibility_cache != 0u
        && is_behind_a_portal(receiver, node, cluster.box);
    let strictness = select(1.0, WINDOW_STRICTNESS, is_in_window);
    // In a group that is mostly hidden, where a cluster stands matters less than whether it is seen.
    let weight = strictness * rate * mix(0.8, 1.0, rate);
    let bound = cluster_bound(cluster, receiver_for(node, receiver.position), receiver.normal, is_sky);
    return select(weight * bound, 0.0, cluster.link == node + 1u);
}

// The runs that a lane walks, and after them empty ones.
struct Runs {
    starts: vec4u,
    ends: vec4u,
}

fn run_texel(lane: u32, turn: u32, texel: u32) -> vec4u {
    return textureLoad(subtree_runs, vec2u(2u * (turn * CUT_LANES + lane) + texel, 0u), 0);
}

// Those of a lane's runs whose ancestors all split.
fn reached_runs(lane: u32, receiver: CutReceiver, tolerance: f32) -> Runs {
    for (var turn = 0u; turn < 4u; turn++) {
        let node = run_texel(lane, turn, 0u).z;
        let parent = cluster_at(node);
        if weighted_bound(node, parent, sampling_rate_for(receiver, node, parent), receiver) > tolerance {
            atomicOr(&tally.split_parents[turn], 1u << lane);
        }
    }
    workgroupBarrier();
    let splits = vec4u(
        atomicLoad(&tally.split_parents[0]),
        atomicLoad(&tally.split_parents[1]),
        atomicLoad(&tally.split_parents[2]),
        atomicLoad(&tally.split_parents[3]),
    );
    var runs: Runs;
    for (var turn = 4u; turn > 0u; turn--) {
        let run = run_texel(lane, turn - 1u, 0u);
        if run.x < run.y && all((run_texel(lane, turn - 1u, 1u) & ~splits) == vec4u(0u)) {
            runs = Runs(vec4u(run.x, runs.starts.xyz), vec4u(run.y, runs.ends.xyz));
        }
    }
    return runs;
}

// A cluster whose estimate reaches `spacing` gets its own ray. Fainter ones are laid end to end,
// and get a ray at every `spacing` along the way, which then decides for an equal share of them
// all. A representative that faces away needs no ray.
fn walk(runs: Runs, receiver: CutReceiver, tolerance: f32, spacing: f32) {
    var until_next_ray = spacing * receiver.phase;
    var clusters = 0u;
    var rays = 0u;
    var last_slot = 0u;
    var shared_rays = 0u;
    var faint_light = 0.0;
    var largest = 0.0;
    var nodes = runs.starts;
    var ends = runs.ends;
    while nodes.x < ends.x && clusters <= MAX_CLUSTERS {
        let node = nodes.x;
        let cluster = cluster_at(node);
        let rate = sampling_rate_for(receiver, node, cluster);
        let splits = weighted_bound(node, cluster, rate, receiver) > tolerance;
        let reaching = transfer(representative_of(node), receiver_for(node, receiver.position), receiver.normal);
        let estimate = select(rate * cluster.intensity * reaching, 0.0, splits);
        let faint = select(0.0, estimate, estimate < spacing);
        until_next_ray -= faint;
        let takes_shared_ray = until_next_ray < 0.0;
        if takes_shared_ray || estimate > faint {
            let slot = min(atomicAdd(&tally.rays, 1u), MAX_CLUSTERS - 1u);
            found_rays[slot] = (node << ENTRY_BITS) | last_slot;
            last_slot = slot;
            rays++;
            largest = max(largest, estimate);
        }
        until_next_ray += select(0.0, spacing, takes_shared_ray);
        shared_rays += u32(takes_shared_ray);
        faint_light += faint;
        clusters += u32(!splits);
        nodes.x = select(cluster.link, node + 1u, splits);
        let is_finished = nodes.x >= ends.x;
        nodes = select(nodes, vec4u(nodes.yzw, 0u), is_finished);
        ends = select(ends, vec4u(ends.yzw, 0u), is_finished);
    }
    let first = atomicAdd(&tally.ordered_rays, rays);
    for (var ray = select(0u, rays, first + rays <= MAX_CLUSTERS); ray > 0u; ray--) {
        let entry = found_rays[last_slot];
        ray_nodes[first + ray - 1u] = entry >> ENTRY_BITS;
        last_slot = entry & ((1u << ENTRY_BITS) - 1u);
    }
    atomicAdd(&tally.clusters, clusters);
    atomicAdd(&tally.shared_rays, shared_rays);
    atomicAdd(&tally.faint_light, u32(faint_light * (STEPS_PER_SPACING / max(spacing, 1e-20)) + 0.5));
    atomicMax(&tally.largest, bitcast<u32>(largest));
}

// Every lane gets the same result. A cut of more than `MAX_CLUSTERS` is found again with a looser
// tolerance, which treats the whole tree alike. The secant method finds one that nearly fills it.
fn find_cut(lane: u32, receiver: CutReceiver, wanted_tolerance: f32, spacing: f32) -> Cut {
    var tolerance = wanted_tolerance;
    // The last walk's tolerance and its fill over the aim, in stops.
    var last = vec2f(0.0);
    var cut = Cut(0u, 0u, spacing, 0.0, 0.0);
    for (var walks = 1u;; walks++) {
        if lane == 0u {
            clear_tally();
        }
        workgroupBarrier();
        walk(reached_runs(lane, receiver, tolerance), receiver, tolerance, spacing);
        // This is a barrier too, and lets the count steer a loop with barriers in it.
        let clusters = workgroupUniformLoad(&tally.clusters);
        cut.clusters = clusters;
        cut.rays = atomicLoad(&tally.rays);
        cut.share = f32(atomicLoad(&tally.faint_light)) * (spacing / STEPS_PER_SPACING)
            / f32(max(atomicLoad(&tally.shared_rays), 1u));
        cut.largest = max(bitcast<f32>(atomicLoad(&tally.largest)), cut.share) / LEAST_SAMPLING_RATE;
        workgroupBarrier();

        let fill = f32(clusters) / f32(MAX_CLUSTERS);
        if fill <= 1.0 && (walks == 1u || fill >= LEAST_FILL || walks >= MAX_FITTING_WALKS) {
            break;
        }
        // All lanes agree on this, but WGSL cannot tell unless it passes through their memory.
        if lane == 0u {
            is_fine_enough = fill <= 1.0 && tolerance <= FINE_ENOUGH * spacing;
        }
        if workgroupUniformLoad(&is_fine_enough) {
            break;
        }
        let now = log2(vec2f(tolerance, fill / AIMED_FILL));
        let slope = select(clamp((last.y - now.y) / (now.x - last.x), 0.15, 1.5), SHRINKING, walks == 1u);
        tolerance = max(tolerance * exp2(now.y / slope), FINE_ENOUGH * spacing);
        last = now;
    }
    return cut;
}

fn clear_tally() {
    atomicStore(&tally.split_parents[0], 0u);
    atomicStore(&tally.split_parents[1], 0u);
    atomicStore(&tally.split_parents[2], 0u);
    atomicStore(&tally.split_parents[3], 0u);
    atomicStore(&tally.clusters, 0u);
    atomicStore(&tally.rays, 0u);
    atomicStore(&tally.ordered_rays, 0u);
    atomicStore(&tally.shared_rays, 0u);
    atomicStore(&tally.faint_light, 0u);
    atomicStore(&tally.largest, 0u);
}
