// Refits the boxes of the moving triangles' hierarchy, from the leaves up.
// One invocation per treelet of a level.

#import render/levels
#import render/triangles

// The moving part of the hierarchy, which a kernel cannot both read and write as a texture.
var<storage, read_write> moving_nodes: array<vec4u>;
var bvh_out: texture_storage_2d<rgba32uint, write>;

// Where that part begins.
override FIRST_NODE: u32;

const LEAF = 0x80000000u;

fn refit(node: u32) {
    let link = moving_nodes[node].w;
    var box: vec3u;
    if link >= LEAF {
        let triangle = triangle_at(link - LEAF);
        let low = min(min(triangle.edge_u, triangle.edge_v), vec3f(0.0));
        let high = max(max(triangle.edge_u, triangle.edge_v), vec3f(0.0));
        box = pack_box(Box(triangle.corner + low, triangle.corner + high));
    } else {
        box = vec3u(0x8000ffffu);
        for (var child = node + 1u; child < link - FIRST_NODE;) {
            let below = moving_nodes[child];
            box = packed_union(box, below.xyz);
            child = select(below.w - FIRST_NODE, child + 1u, below.w >= LEAF);
        }
    }
    moving_nodes[node] = vec4u(box, link);
    textureStore(bvh_out, table_texel(FIRST_NODE + node), vec4u(box, link));
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_index) lane: u32) {
    let treelet = scheduled_treelet(group, groups, lane);
    for (var entry = treelet.x; entry < treelet.y; entry++) {
        refit(level_schedule[entry]);
    }
}
