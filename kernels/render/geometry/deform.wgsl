// Morphs and skins the deformed instances' vertices; see `src/render/geometry/deform.rs`.
// One invocation per vertex.

#import math
#import packing
#import render/geometry/instances

// Four texels per vertex: its position and where it goes in `vertices_out`; its normal and its
// mesh's stride; its tangent; and where its morph offsets begin, where its joints do, and where they
// end. Texels past the last vertex are zero.
var rest_vertices: texture_2d<u32>;
// A morph offset is two texels: that of the position with the texel of its weight, and that of the
// normal. A joint is one: the first texel of its matrix, and its weight.
var deform_terms: texture_2d<u32>;
// Three rows of a matrix per joint, then one texel per morph weight.
var pose: texture_2d<f32>;
var vertices_out: texture_storage_2d<rgba32uint, write>;

fn pose_texel(index: u32) -> vec4f {
    return textureLoad(pose, table_texel(index), 0);
}

fn term(index: u32) -> vec4u {
    return textureLoad(deform_terms, table_texel(index), 0);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let first = table_texel(4u * (id.y * TABLE_WIDTH + id.x));
    if any(first >= textureDimensions(rest_vertices)) {
        return;
    }
    let rest_position = textureLoad(rest_vertices, first, 0);
    let rest_normal = textureLoad(rest_vertices, first + vec2u(1u, 0u), 0);
    let tangent = bitcast<vec4f>(textureLoad(rest_vertices, first + vec2u(2u, 0u), 0));
    let terms = textureLoad(rest_vertices, first + vec2u(3u, 0u), 0);
    var position = bitcast<vec3f>(rest_position.xyz);
    var normal = bitcast<vec3f>(rest_normal.xyz);
    let is_flat = all(normal == vec3f(0.0));
    for (var index = terms.x; index < terms.y; index += 2u) {
        let shift = term(index);
        let weight = pose_texel(shift.w).x;
        position += weight * bitcast<vec3f>(shift.xyz);
        normal += weight * bitcast<vec3f>(term(index + 1u).xyz);
    }
    var rows = mat3x4f();
    for (var index = terms.y; index < terms.z; index++) {
        let joint = term(index);
        rows += mat3x4f(pose_texel(joint.x), pose_texel(joint.x + 1u), pose_texel(joint.x + 2u))
            * bitcast<f32>(joint.y);
    }
    let transform = transpose(rows);
    if rest_normal.w != 0u {
        let packed = select(pack_direction(normal * inverse_of(transform)), 0u, is_flat);
        textureStore(
            vertices_out, table_texel(rest_position.w), vec4u(bitcast<vec3u>(transform * vec4f(position, 1.0)), packed),
        );
    }
    if rest_normal.w == 3u {
        let turned = unit_or_zero(transform * vec4f(tangent.xyz, 0.0));
        textureStore(vertices_out, table_texel(rest_position.w + 2u), bitcast<vec4u>(vec4f(turned, tangent.w)));
    }
}
