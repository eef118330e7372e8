// Traces rays through our own bounding volume hierarchy; see `src/render/bvh.rs`.
//
// The hierarchy is stored depth first, one texel per node: a packed box and a link. An inner
// node links to the node after its subtree, and a leaf to its one triangle, so no stack is needed.

#import render/materials
#import render/rays

const BVH_LEAF = 0x80000000u;
// The link of the node after the last one.
const BVH_END = 0xffffffffu;
// In surface offsets: how much nearer each rank makes a triangle.
const RANK_LEAD = 0.1;

var bvh_nodes: texture_2d<u32>;

// Turns the words of a packed box straight into the ray's distances to three of its sides.
struct SlabTest {
    mask: vec3i,
    scale: vec3f,
    offset: vec3f,
}

fn sides_of(ray: Ray, inverse: vec3f, is_high: vec3<bool>) -> SlabTest {
    return SlabTest(
        select(vec3i(0xffff), vec3i(-65536), is_high),
        inverse * select(vec3f(1.0 / 32768.0), vec3f(1.0 / 2147483648.0), is_high),
        inverse * (select(vec3f(-1.0), vec3f(0.0), is_high) - ray.origin),
    );
}

fn side_distances(sides: SlabTest, words: vec3u) -> vec3f {
    return vec3f(bitcast<vec3i>(words) & sides.mask) * sides.scale + sides.offset;
}

// Advances `cursor` past the next leaf whose box the ray enters, and returns its triangle.
// Keeping this loop apart from the triangle test keeps SIMD lanes on the same work.
fn next_leaf(near: SlabTest, far: SlabTest, reach: f32, cursor: ptr<function, u32>) -> u32 {
    var link: u32;
    loop {
        let node = textureLoad(bvh_nodes, table_texel(*cursor), 0);
        let entries = side_distances(near, node.xyz);
        let exits = side_distances(far, node.xyz);
        let is_entered = max(max_component(entries), 0.0) <= min(min(exits.x, exits.y), min(exits.z, reach));
        link = node.w;
        *cursor = select(link, *cursor + 1u, is_entered || link >= BVH_LEAF);
        if link >= select(BVH_END, BVH_LEAF, is_entered) {
            break;
        }
    }
    return link & NO_TRIANGLE;
}

// Barycentric coordinates and distance ("Fast, Minimum Storage Ray/Triangle Intersection").
fn plane_crossing(ray: Ray, triangle: Triangle) -> vec3f {
    let from_corner = ray.origin - triangle.corner;
    let p = cross(ray.direction, triangle.edge_v);
    let q = cross(from_corner, triangle.edge_u);
    return vec3f(dot(from_corner, p), dot(ray.direction, q), dot(triangle.edge_v, q)) / dot(triangle.edge_u, p);
}

// Triangles overlap by a hair, so that no ray slips between two.
fn is_inside(crossing: vec3f, reach: f32) -> bool {
    return all(crossing > vec3f(-1e-5, -1e-5, 0.0)) && crossing.x + crossing.y < 1.0 + 1e-5 && crossing.z < reach;
}

fn trace(ray: Ray, stops_at_first: bool) -> Hit {
    let is_negative = ray.direction < vec3f(0.0);
    let inverse = select(vec3f(1.0), vec3f(-1.0), is_negative) / max(abs(ray.direction), vec3f(1e-12));
    let near = sides_of(ray, inverse, is_negative);
    let far = sides_of(ray, inverse, !is_negative);
    var hit = Hit(NO_TRIANGLE, vec2f(0.0), ray.reach);
    var cursor = 0u;
    loop {
        let index = next_leaf(near, far, hit.distance, &cursor);
        let is_done = index == NO_TRIANGLE;
        let triangle = select(index, 0u, is_done);
        let corners = triangle_at(triangle);
        var crossing = plane_crossing(ray, corners);
        if HAS_DECALS && HAS_REFLECTIONS && sight.is_of_camera {
            let lead = f32(corners.rank) * RANK_LEAD * SURFACE_OFFSET / max(abs(dot(face_normal(corners, false), ray.direction)), 0.01);
            crossing.z = max(crossing.z - lead, 0.5 * crossing.z);
        }
        let is_hit = !is_done && is_inside(crossing, hit.distance) && stops_ray(triangle, crossing.xy, crossing.z);
        if is_hit {
            hit = Hit(index, crossing.xy, crossing.z);
        }
        if is_done || (stops_at_first && is_hit) {
            break;
        }
    }
    return hit;
}
