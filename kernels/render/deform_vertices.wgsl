// Morphs and skins the moving vertices.
// One invocation per vertex.

#import math
#import table
#import render/deform_settings
#import render/packing

// Four texels per vertex: position and first morph delta; normal and number of deltas; joints;
// their weights.
var rest_vertices: texture_2d<u32>;
// Two texels per delta: position and the index of its weight; normal.
var morph_deltas: texture_2d<u32>;
// Three rows of a matrix per joint, then one texel per morph weight.
var pose: texture_2d<f32>;
// A position, and a packed normal or zero.
var posed_vertices: texture_storage_2d<rgba32uint, write>;

fn pose_texel(index: u32) -> vec4f {
    return textureLoad(pose, table_texel(index), 0);
}

fn joint_rows(joint: u32) -> mat3x4f {
    return mat3x4f(pose_texel(3u * joint), pose_texel(3u * joint + 1u), pose_texel(3u * joint + 2u));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let vertex = id.y * TABLE_WIDTH + id.x;
    if vertex >= deform_settings.vertices {
        return;
    }
    let rest_position = textureLoad(rest_vertices, table_texel(4u * vertex), 0);
    let rest_normal = textureLoad(rest_vertices, table_texel(4u * vertex + 1u), 0);
    var position = bitcast<vec3f>(rest_position.xyz);
    var normal = bitcast<vec3f>(rest_normal.xyz);
    let is_flat = all(normal == vec3f(0.0));
    for (var delta = rest_position.w; delta < rest_position.w + rest_normal.w; delta++) {
        let shift = textureLoad(morph_deltas, table_texel(2u * delta), 0);
        let weight = pose_texel(deform_settings.first_weight + shift.w).x;
        position += weight * bitcast<vec3f>(shift.xyz);
        normal += weight * bitcast<vec3f>(textureLoad(morph_deltas, table_texel(2u * delta + 1u), 0).xyz);
    }

    let joints = textureLoad(rest_vertices, table_texel(4u * vertex + 2u), 0);
    let weights = bitcast<vec4f>(textureLoad(rest_vertices, table_texel(4u * vertex + 3u), 0));
    let rows = joint_rows(joints.x) * weights.x + joint_rows(joints.y) * weights.y
        + joint_rows(joints.z) * weights.z + joint_rows(joints.w) * weights.w;
    // Normals take the cofactors, which stay right under uneven scaling.
    let a = unit_or_zero(rows[0].xyz);
    let b = unit_or_zero(rows[1].xyz);
    let c = unit_or_zero(rows[2].xyz);
    let sizes = vec3f(dot(a, rows[0].xyz), dot(b, rows[1].xyz), dot(c, rows[2].xyz));
    let turned = normal * mat3x3f(cross(b, c), cross(c, a), cross(a, b)) / max(sizes, vec3f(1e-20));
    let packed = select(pack_direction(turned), 0u, is_flat);
    textureStore(posed_vertices, table_texel(vertex), vec4u(bitcast<vec3u>(vec4f(position, 1.0) * rows), packed));
}
