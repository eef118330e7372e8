// Writes the moving triangles' corners and planes from their posed vertices.
// One invocation per triangle.

#import math
#import table
#import render/deform_settings
#import render/features
#import render/packing

// Three vertices, and a material under the three bits of a rank.
var moving_triangles: texture_2d<u32>;
var posed_vertices: texture_2d<u32>;
var corner_places: texture_storage_2d<rgba32uint, write>;
var triangle_planes: texture_storage_2d<rgba32uint, write>;

fn ranked(vertex: vec4u, rank: u32, face_normal: u32) -> vec4u {
    let normal = select(vertex.w, face_normal, vertex.w == 0u && rank != 0u);
    return vec4u(vertex.xyz, select(vertex.w, (normal & ~7u) | rank, HAS_DECALS));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let index = id.y * TABLE_WIDTH + id.x;
    if index >= deform_settings.triangles {
        return;
    }
    let source = textureLoad(moving_triangles, table_texel(index), 0);
    let a = textureLoad(posed_vertices, table_texel(source.x), 0);
    let b = textureLoad(posed_vertices, table_texel(source.y), 0);
    let c = textureLoad(posed_vertices, table_texel(source.z), 0);
    let corner = bitcast<vec3f>(a.xyz);
    let normal = pack_direction(cross(bitcast<vec3f>(b.xyz) - corner, bitcast<vec3f>(c.xyz) - corner));
    let triangle = deform_settings.first_triangle + index;
    textureStore(corner_places, table_texel(3u * triangle), ranked(a, source.w >> 29u, normal));
    textureStore(corner_places, table_texel(3u * triangle + 1u), ranked(b, source.w >> 29u, normal));
    textureStore(corner_places, table_texel(3u * triangle + 2u), ranked(c, source.w >> 29u, normal));
    let distance = dot(unpack_direction(normal), corner);
    textureStore(triangle_planes, table_texel(triangle), vec4u(normal, bitcast<u32>(distance), source.w & 0x1fffffffu, 0u));
}
