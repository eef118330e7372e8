// Gives each anchor the light that photons brought it, sums the clusters, and keeps their
// representatives current (Render2MPEG section 4.1.1).
// One invocation per treelet of a level, from the leaves up.

#import render/features
#import render/lights/light_tree_update
#import render/lights/photons

var<storage> deposits: array<u32>;
// `node_changes` in `render/cache/track_records`.
var<storage, read_write> change_state: array<vec4u>;
var changes_out: texture_storage_2d<rgba32uint, write>;

const SWAP_BELOW = 0.7; // From "Render2MPEG".

// A cluster's choice of representative child: the chosen child's intensity over the other's when
// it was chosen, at most 1, and negative for the second child. Zero before any light arrives.
//
// The first choice is random in proportion to intensity, which keeps cluster errors from adding
// up. It stands until the ratio falls below `SWAP_BELOW` of what it was. Comparing the ratio itself
// would at once undo every draw of the weaker child.
fn updated_choice(node: u32, choice: f32, intensities: vec2f) -> f32 {
    let total = intensities.x + intensities.y;
    var is_second = choice < 0.0;
    let pair = select(intensities, intensities.yx, is_second);
    if choice != 0.0 && pair.x >= SWAP_BELOW * abs(choice) * pair.y {
        return choice;
    }
    is_second = select(!is_second, unit_float(hash(node)) * total >= intensities.x, choice == 0.0);
    let chosen = select(intensities, intensities.yx, is_second);
    return min(chosen.x / max(chosen.y, 1e-30), 1.0) * select(1.0, -1.0, is_second);
}

fn deposited_words(first: u32) -> vec3f {
    return vec3f(vec3u(deposits[first], deposits[first + 1u], deposits[first + 2u]));
}

fn weigh(node: u32) {
    let seed = node_seeds[node];
    var color: vec3f;
    var choice = seed.most_flux;
    var changed_below = 0.0;
    var cone = node_state[state_index(node, NODE_CONE)];
    if seed.link == node + 1u {
        let steps = deposited_words(6u * node) + WORD_RANGE * deposited_words(6u * node + 3u);
        // A diffuse surface that reflects a flux of pi has an intensity of 1 along its normal.
        color = seed.emission + steps * (photon_settings.unit / (DEPOSIT_STEPS * PI));
        // An anchor that is gone gives nothing, though a path that waits for its turn still ends there.
        color *= f32(node_state[state_index(node, NODE_BOX)].x != EMPTY_BOX.x);
    } else {
        let other = second_child(node);
        let first = bitcast<vec3f>(node_state[state_index(node + 1u, NODE_COLOR)].rgb);
        let second = bitcast<vec3f>(node_state[state_index(other, NODE_COLOR)].rgb);
        color = first + second;
        if HAS_ANIMATION {
            changed_below = unpack_bfloats(change_state[node + 1u].x).y + unpack_bfloats(change_state[other].x).y;
        }
        choice = updated_choice(
            node, bitcast<f32>(node_state[state_index(node, NODE_COLOR)].w), vec2f(luminance(first), luminance(second)),
        );
        let child = select(node + 1u, other, choice < 0.0);
        publish(node, NODE_REPRESENTATIVE, node_state[state_index(child, NODE_REPRESENTATIVE)]);
        cone.w = node_state[state_index(child, NODE_CONE)].w;
    }
    if HAS_ANIMATION {
        let change = color - bitcast<vec3f>(node_state[state_index(node, NODE_COLOR)].rgb);
        let size = max(changed_below, luminance(abs(change)));
        let changes = vec4u(pack_bfloats(vec2f(luminance(change), size)), change_state[node].xyz);
        change_state[node] = changes;
        textureStore(changes_out, table_texel(node), changes);
    }
    publish(node, NODE_CONE, vec4u(bitcast<u32>(luminance(color)), cone.yzw));
    publish(node, NODE_COLOR, bitcast<vec4u>(vec4f(color, choice)));
}

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) lane: u32,
) {
    let treelet = scheduled_treelet(group, groups, lane);
    for (var entry = treelet.x; entry < treelet.y; entry++) {
        weigh(level_schedule[entry]);
    }
}
