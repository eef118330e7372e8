// Puts anchors where their triangles are now, and fits each cluster's box and cone of normals.
// One invocation per treelet of a level, from the leaves up.

#import render/lights/light_tree_update
#import render/geometry/sections
#import render/geometry/triangles

// Covers the rounding of a packed axis.
const CONE_MARGIN = 2e-4;
// The place of an anchor whose instance has been removed.
const NOWHERE = 0x7fffffffu;

fn fit_leaf(node: u32, seed: NodeSeed) {
    let point = unpack_surface_point(seed.place);
    let is_sky = node >= light_trees.sky;
    let triangle = triangle_at(
        Primitive(select(point.primitive.instance, 0u, is_sky || seed.place.x == NOWHERE), point.primitive.triangle),
    );
    let to_sky = unpack_direction(seed.place.x);
    let normal = select(face_normal(triangle, point.on_back), -to_sky, is_sky);
    let position = select(lifted_position(triangle, point.barycentric, normal), to_sky, is_sky);
    let axis = pack_direction(normal);
    let intensity = node_state[state_index(node, NODE_CONE)].x;
    // No photon finds an anchor whose box is empty.
    let is_gone = seed.place.x == NOWHERE || instance_has(triangle.instance, INSTANCE_HIDDEN) || is_cut_away(position);
    let box = select(pack_box(Box(position, position)), EMPTY_BOX, !is_sky && is_gone);
    publish(node, NODE_BOX, vec4u(box, seed.link | (seed.group << LINK_BITS)));
    publish(node, NODE_CONE, vec4u(intensity, axis, pack_cone_and_radius(1.0, seed.radius), bitcast<u32>(seed.radius)));
    publish(node, NODE_REPRESENTATIVE, vec4u(bitcast<vec3u>(position), axis));
}

// The narrowest cone around two others: its axis and its half angle.
fn cone_union(first: Cluster, second: Cluster) -> vec4f {
    // A GPU's division can leave an unpacked cosine just above 1.
    let angles = acos(clamp(vec2f(first.cone_cosine, second.cone_cosine), vec2f(-1.0), vec2f(1.0)));
    let sideways = second.axis - first.axis * dot(first.axis, second.axis);
    let apart = atan2(length(sideways), dot(first.axis, second.axis));
    // Measured from the first axis towards the second.
    let low = min(-angles.x, apart - angles.y);
    let high = max(angles.x, apart + angles.y);
    let across = select(frame_around(first.axis)[0], unit_or_zero(sideways), length_squared(sideways) > 1e-10);
    let middle = 0.5 * (low + high);
    return vec4f(first.axis * cos(middle) + across * sin(middle), min(0.5 * (high - low) + CONE_MARGIN, PI));
}

fn cluster_state(node: u32) -> Cluster {
    return unpack_cluster(node_state[state_index(node, NODE_BOX)], node_state[state_index(node, NODE_CONE)]);
}

fn fit_cluster(node: u32, seed: NodeSeed) {
    let other = second_child(node);
    let first = cluster_state(node + 1u);
    let second = cluster_state(other);
    let cone = cone_union(first, second);
    let box = packed_union(
        node_state[state_index(node + 1u, NODE_BOX)].xyz, node_state[state_index(other, NODE_BOX)].xyz,
    );
    let sizes = pack_cone_and_radius(cos(cone.w), max(first.largest_radius, second.largest_radius));
    let old = node_state[state_index(node, NODE_CONE)];
    publish(node, NODE_BOX, vec4u(box, seed.link | (seed.group << LINK_BITS)));
    publish(node, NODE_CONE, vec4u(old.x, pack_direction(cone.xyz), sizes, old.w));
}

fn fit(node: u32) {
    let seed = node_seeds[node];
    if seed.link == node + 1u {
        fit_leaf(node, seed);
    } else {
        fit_cluster(node, seed);
    }
}

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) lane: u32,
) {
    let treelet = scheduled_treelet(group, groups, lane);
    for (var entry = treelet.x; entry < treelet.y; entry++) {
        fit(level_schedule[entry]);
    }
}
