// The light trees: clusters of anchor lights, their estimates and their upper bounds.
//
// Four binary trees lie depth first in one table: anchors on still surfaces, anchors on moving
// ones, emissive surfaces, and the sky. A node's first child follows it, and its link leads past
// its subtree, so one loop walks them all. Sky nodes lie on a unit sphere around the receiver.

#import math
#import table
#import packing

struct LightTrees {
    // Where each tree begins, and where the last one ends.
    moving: u32,
    emitters: u32,
    sky: u32,
    end: u32,
    // The reach of `wgsl/render/lights/near_field.wgsl`. Zero if no light bounces.
    near_field: f32,
    // The side of a visibility cache's cell. It doubles with each doubling of the distance from the focus.
    visibility_cell: f32,
    focus_radius: f32,
    // Otherwise the sky is even, and casts no shadow far.
    has_sky_map: u32,
    focus: vec3f,
}

var<uniform> light_trees: LightTrees;
var light_nodes: texture_2d<u32>;

pub const NODE_TEXELS: u32 = 4;
// A packed box; then the link, and above `LINK_BITS` the group that visibility is cached for.
const NODE_BOX = 0u;
// Luminous intensity, the cone's packed axis, its cosine and the largest radius in one word, and
// the representative's radius.
const NODE_CONE = 1u;
// The representative's position and packed normal.
const NODE_REPRESENTATIVE = 2u;
// RGB intensity, and the state of the choice of representative; for a leaf, its seed's `most_flux`.
const NODE_COLOR = 3u;

const LINK_BITS = 24u;
const LINK_MASK = (1u << LINK_BITS) - 1u;

struct Cluster {
    box: Box,
    link: u32,
    // Zero for the large clusters above all groups.
    group: u32,
    intensity: f32,
    // All normals lie within an angle of this cosine from the axis.
    axis: vec3f,
    cone_cosine: f32,
    largest_radius: f32,
}

// An anchor light shines like a small piece of diffuse surface, of the given radius.
struct Anchor {
    position: vec3f,
    normal: vec3f,
    radius: f32,
}

fn node_texel(node: u32, texel: u32) -> vec4u {
    return textureLoad(light_nodes, table_texel(NODE_TEXELS * node + texel), 0);
}

// The cosine rounds down and the radius up, which keeps the bound true.
fn pack_cone_and_radius(cone_cosine: f32, radius: f32) -> u32 {
    return u32(clamp(cone_cosine * 32767.0 + 32767.0, 0.0, 65534.0)) | ((bitcast<u32>(radius) + 0xffffu) & 0xffff0000u);
}

fn unpack_cluster(box: vec4u, cone: vec4u) -> Cluster {
    let cone_cosine = f32(i32(cone.z & 0xffffu)) / 32767.0 - 1.0;
    return Cluster(
        unpack_box(box.xyz),
        box.w & LINK_MASK,
        box.w >> LINK_BITS,
        bitcast<f32>(cone.x),
        unpack_direction(cone.y),
        cone_cosine,
        bitcast<f32>(cone.z & 0xffff0000u),
    );
}

fn cluster_at(node: u32) -> Cluster {
    return unpack_cluster(node_texel(node, NODE_BOX), node_texel(node, NODE_CONE));
}

fn representative_of(node: u32) -> Anchor {
    let place = node_texel(node, NODE_REPRESENTATIVE);
    return Anchor(bitcast<vec3f>(place.xyz), unpack_direction(place.w), bitcast<f32>(node_texel(node, NODE_CONE).w));
}

fn color_of(node: u32) -> vec3f {
    return bitcast<vec3f>(node_texel(node, NODE_COLOR).rgb);
}

// The receiver's position in the space of `node`.
fn receiver_for(node: u32, position: vec3f) -> vec3f {
    return select(position, vec3f(0.0), node >= light_trees.sky);
}

// Irradiance at a receiver per unit of an anchor's intensity, if nothing is in between.
//
// A receiver closer to the anchor's plane than its radius is taken to be that far. A wall lights a
// point alike from any distance, so this removes the spikes of point lights without the dark
// corners that clamping leaves.
fn transfer(anchor: Anchor, position: vec3f, normal: vec3f) -> f32 {
    let offset = anchor.position - position;
    let height = -dot(anchor.normal, offset);
    let raised = max(height, anchor.radius);
    let distance_squared = max(length_squared(offset + anchor.normal * (height - raised)), 1e-14);
    return select(0.0, max(dot(normal, offset), 0.0) * raised / (distance_squared * distance_squared), height > 0.0);
}

// An upper bound on the cosine between the unit vector `axis` and any vector in a box.
fn cosine_bound(axis: vec3f, center: vec3f, half_size: vec3f) -> f32 {
    let along = dot(axis, center);
    let height = along + dot(abs(axis), half_size);
    let aside = center - axis * along;
    let distance = length(aside);
    // Towards the axis the box reaches no further than its extent in that direction.
    let nearest = max(distance - dot(abs(aside), half_size) / max(distance, 1e-12), 0.0);
    let radius = select(distance + length(half_size), nearest, height >= 0.0);
    return height * inverseSqrt(max(height * height + radius * radius, 1e-30));
}

// An upper bound on the irradiance that a cluster's anchors give a receiver. The truth and the
// estimate both lie between zero and this, so it bounds the estimate's error too.
fn cluster_bound(cluster: Cluster, position: vec3f, normal: vec3f, is_sky: bool) -> f32 {
    let center = 0.5 * (cluster.box.low + cluster.box.high) - position;
    let half_size = 0.5 * (cluster.box.high - cluster.box.low);
    let at_receiver = saturate(cosine_bound(normal, center, half_size));
    let off_axis = clamp(cosine_bound(cluster.axis, -center, half_size), -1.0, 1.0);
    let sines = sqrt((1.0 - off_axis * off_axis) * max(1.0 - cluster.cone_cosine * cluster.cone_cosine, 0.0));
    let at_cluster = select(saturate(off_axis * cluster.cone_cosine + sines), 1.0, off_axis >= cluster.cone_cosine);
    let nearness = inverseSqrt(max(box_distance_squared(cluster.box, position), 1e-14));
    let raised = select(0.0, max(at_cluster, min(cluster.largest_radius * nearness, 1.0)), at_cluster > 0.0);
    return cluster.intensity * at_receiver * select(raised * nearness * nearness, 1.0, is_sky);
}
