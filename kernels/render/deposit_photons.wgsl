// Adds the flux that each landing reflects to the nearest anchor that faces the same way, found
// through the light tree itself. No flux is spread or lost, so the anchors conserve energy.
// One invocation per photon, and one step per bounce.

#import faults
#import step
#import render/light_tree
#import render/photons
#import render/triangles

var<storage> flights: array<QueueCount>;
var<storage> landings: array<Landing>;
// Three sums per node, in `DEPOSIT_STEPS`.
var<storage, read_write> deposits: array<atomic<u32>>;

const MAX_VISITS = 1500u;

// A squared distance that grows across planes and around corners, so that light stays on its side
// of a wall. It is never less than the true one, which the search relies on.
fn mismatch(anchor: vec4u, position: vec3f, normal: vec3f) -> f32 {
    let offset = bitcast<vec3f>(anchor.xyz) - position;
    let off_plane = dot(offset, normal);
    let turn = 1.0 - dot(unpack_direction(anchor.w), normal);
    return (dot(offset, offset) + 8.0 * off_plane * off_plane + 1e-9) * (1.0 + 16.0 * turn * turn);
}

// A stackless walk cannot visit the nearer child first, so from a loose limit it would creep up on
// the answer leaf by leaf. The limit starts tight instead, and widens until something is found.
// Returns `end` for a stray photon, far from every anchor that would suit it.
fn nearest_anchor(root: u32, end: u32, position: vec3f, normal: vec3f) -> u32 {
    var best = end;
    var least = photon_settings.anchor_spacing * photon_settings.anchor_spacing;
    var node = root;
    for (var visits = 0u; node < end && visits < MAX_VISITS; visits++) {
        let box = node_texel(node, NODE_BOX);
        let link = box.w & LINK_MASK;
        let candidate = mismatch(node_texel(node, NODE_REPRESENTATIVE), position, normal);
        let is_better = link == node + 1u && candidate < least;
        least = select(least, candidate, is_better);
        best = select(best, node, is_better);
        node = select(link, node + 1u, box_distance_squared(unpack_box(box.xyz), position) < least);
        let starts_over = node == end && best == end;
        least *= select(1.0, 6.0, starts_over);
        node = select(node, root, starts_over);
    }
    return best;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= flights[dispatch_step.index].count {
        return;
    }
    let landing = landings[id.x];
    let is_moving = unpack_surface_point(landing.place).triangle >= photon_settings.first_moving_triangle;
    let root = select(0u, light_trees.moving, is_moving);
    let end = select(light_trees.moving, light_trees.emitters, is_moving);
    if landing.normal == 0u || root == end {
        return;
    }
    let normal = unpack_direction(landing.normal);
    let leaf = nearest_anchor(root, end, landing.position, normal);
    // An anchor that faces away is on the other side of a wall.
    if leaf != end && dot(representative_of(leaf).normal, normal) > -0.3 {
        let steps = vec3u(landing.flux * DEPOSIT_STEPS + unit_float(hash(landing.path)));
        let before = vec3u(
            atomicAdd(&deposits[3u * leaf], steps.r),
            atomicAdd(&deposits[3u * leaf + 1u], steps.g),
            atomicAdd(&deposits[3u * leaf + 2u], steps.b),
        );
        if any(before + steps < before) {
            raise_fault(FAULT_OVERFLOW);
        }
    }
    check_loop_budget();
}
