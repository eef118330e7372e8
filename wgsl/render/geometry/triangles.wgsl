// The triangles of instances, in the scene's coordinates; see `src/render/geometry/meshes.rs`.

#import math
#import packing
#import render/geometry/instances

// One texel per triangle: its vertices, in texels from its mesh's first.
var triangle_table: texture_2d<u32>;
// One to three texels per vertex. The first is a position, and a packed normal or zero for flat
// triangles. The second is a UV set, another at half precision, and a colour. The third is a tangent
// and the sign of its bitangent.
var vertex_table: texture_2d<u32>;

struct Triangle {
    corner: vec3f,
    edge_u: vec3f,
    edge_v: vec3f,
    // At the corners. They are zero for a flat triangle, and may all point inwards.
    normals: mat3x3f,
    instance: Instance,
    // The first texel of each corner's vertex.
    vertices: vec3u,
}

// A place on a triangle that follows it when it moves.
struct SurfacePoint {
    primitive: Primitive,
    // The weights of the second and the third corner.
    barycentric: vec2f,
    on_back: bool,
}

fn vertices_of(instance: Instance, triangle: u32) -> vec3u {
    return instance.first_vertex + textureLoad(triangle_table, table_texel(instance.first_triangle + triangle), 0).xyz;
}

fn vertex_texel(index: u32) -> vec4u {
    return textureLoad(vertex_table, table_texel(index), 0);
}

fn placed_position(transform: mat4x3f, vertex: vec4u) -> vec3f {
    return select(bitcast<vec3f>(vertex.xyz), transform * vec4f(bitcast<vec3f>(vertex.xyz), 1.0), HAS_TRANSFORMS);
}

fn placed_normal(turn: mat3x3f, vertex: vec4u) -> vec3f {
    let stored = unpack_direction(vertex.w);
    return select(stored, unit_or_zero(turn * stored), HAS_TRANSFORMS);
}

fn triangle_at(primitive: Primitive) -> Triangle {
    let instance = instance_at(primitive.instance);
    let transform = transform_of(primitive.instance);
    let vertices = vertices_of(instance, primitive.triangle);
    let a = vertex_texel(vertices.x);
    let b = vertex_texel(vertices.y);
    let c = vertex_texel(vertices.z);
    // Edges are taken before the translation rounds them.
    let edge_u = transform * vec4f(bitcast<vec3f>(b.xyz) - bitcast<vec3f>(a.xyz), 0.0);
    let edge_v = transform * vec4f(bitcast<vec3f>(c.xyz) - bitcast<vec3f>(a.xyz), 0.0);
    let turn = cofactors(transform);
    let normals = mat3x3f(placed_normal(turn, a), placed_normal(turn, b), placed_normal(turn, c));
    let is_smooth = a.w != 0u && b.w != 0u && c.w != 0u;
    return Triangle(placed_position(transform, a), edge_u, edge_v, normals * f32(is_smooth), instance, vertices);
}

fn material_of(primitive: Primitive) -> u32 {
    return instance_at(primitive.instance).material;
}

fn position_on(triangle: Triangle, barycentric: vec2f) -> vec3f {
    return triangle.corner + barycentric.x * triangle.edge_u + barycentric.y * triangle.edge_v;
}

// The point of the triangle that is nearest to a point of its plane, both as barycentric coordinates.
// Merely clamping them would slide along a sliver to its far end.
fn nearest_inside(triangle: Triangle, barycentric: vec2f) -> vec2f {
    let u = triangle.edge_u;
    let v = triangle.edge_v;
    let point = barycentric.x * u + barycentric.y * v;
    let lengths = max(vec3f(dot(u, u), dot(v, v), length_squared(v - u)), vec3f(1e-30));
    let along = saturate(vec3f(dot(point, u), dot(point, v), dot(point - u, v - u)) / lengths);
    let gaps = vec3f(
        length_squared(point - along.x * u),
        length_squared(point - along.y * v),
        length_squared(point - mix(u, v, along.z)),
    );
    let beside_corner = select(vec2f(0.0, along.y), vec2f(along.x, 0.0), gaps.x < gaps.y);
    let on_edge = select(beside_corner, vec2f(1.0 - along.z, along.z), gaps.z < min(gaps.x, gaps.y));
    return select(on_edge, barycentric, all(vec3f(barycentric, 1.0 - barycentric.x - barycentric.y) >= vec3f(0.0)));
}

// `position_on`, where rays start that leave on the side of `face`.
fn lifted_position(triangle: Triangle, barycentric: vec2f, face: vec3f) -> vec3f {
    return position_on(triangle, barycentric) + face * triangle.instance.lift;
}

fn face_normal(triangle: Triangle, on_back: bool) -> vec3f {
    let is_clockwise = on_back != instance_has(triangle.instance, INSTANCE_MIRRORED);
    return unit_or_zero(cross(triangle.edge_u, triangle.edge_v)) * select(1.0, -1.0, is_clockwise);
}

// The interpolated normal, on the same side as `face`.
fn smooth_normal(triangle: Triangle, barycentric: vec2f, face: vec3f) -> vec3f {
    let blend = triangle.normals * corner_weights(barycentric);
    let agreement = dot(blend, face);
    return select(face, unit_or_zero(blend * agreement), abs(agreement) > 1e-3);
}

// How quickly that normal turns, in radians per unit of length.
fn curvature_of(triangle: Triangle) -> f32 {
    let normals = triangle.normals;
    let turns = vec2f(length_squared(normals[1] - normals[0]), length_squared(normals[2] - normals[0]));
    let rates = turns / max(vec2f(length_squared(triangle.edge_u), length_squared(triangle.edge_v)), vec2f(1e-20));
    return sqrt(max(rates.x, rates.y));
}

// How far the curved surface that the normals stand for lies above a point, on the side of `face`
// ("Hacking the Shadow Terminator").
fn bulge_at(triangle: Triangle, barycentric: vec2f, face: vec3f) -> f32 {
    let offset = barycentric.x * triangle.edge_u + barycentric.y * triangle.edge_v;
    let normals = triangle.normals;
    let depths = vec3f(
        dot(offset, normals[0]), dot(offset - triangle.edge_u, normals[1]), dot(offset - triangle.edge_v, normals[2]),
    );
    let cosines = face * normals;
    // Normals that lean further only round off a corner, and stand for no curve.
    let is_curve = smoothstep(0.88, 0.94, -max_component(-abs(cosines)));
    return is_curve * dot(max(-depths * cosines, vec3f(0.0)), corner_weights(barycentric));
}

fn pack_surface_point(point: SurfacePoint) -> vec4u {
    let first = point.primitive.instance | (u32(point.on_back) << 31u);
    return vec4u(first, point.primitive.triangle, bitcast<vec2u>(point.barycentric));
}

fn unpack_surface_point(words: vec4u) -> SurfacePoint {
    return SurfacePoint(Primitive(words.x & 0x7fffffffu, words.y), bitcast<vec2f>(words.zw), (words.x >> 31u) == 1u);
}

// What a triangle's corners carry, as columns. UV holds both sets.
struct Attributes {
    uv: mat3x4f,
    color: mat3x4f,
}

fn corner_uv(texel: vec4u) -> vec4f {
    return vec4f(bitcast<vec2f>(texel.xy), unpack2x16float(texel.z));
}

// Colours are stored as square roots, for precision in the dark.
fn corner_color(texel: vec4u) -> vec4f {
    let root = unpack4x8unorm(texel.w);
    return select(vec4f(1.0), root * root, HAS_VERTEX_COLORS);
}

// A mesh that has neither UVs nor colours leaves their texel out.
fn attribute_texel(instance: Instance, vertex: u32) -> vec4u {
    return select(vec4u(0u, 0u, 0u, 0xffffffffu), vertex_texel(vertex + 1u), instance.stride > 1u);
}

fn triangle_attributes(triangle: Triangle) -> Attributes {
    let a = attribute_texel(triangle.instance, triangle.vertices.x);
    let b = attribute_texel(triangle.instance, triangle.vertices.y);
    let c = attribute_texel(triangle.instance, triangle.vertices.z);
    return Attributes(
        mat3x4f(corner_uv(a), corner_uv(b), corner_uv(c)),
        mat3x4f(corner_color(a), corner_color(b), corner_color(c)),
    );
}

fn corner_weights(barycentric: vec2f) -> vec3f {
    return vec3f(1.0 - barycentric.x - barycentric.y, barycentric);
}

// Columns: along growing u, up the image, and `normal`. `along_u` and `along_v` are the change in UV
// along the triangle's two edges. Images keep their directions where UVs are mirrored, and on the back.
fn texture_frame(triangle: Triangle, along_u: vec2f, along_v: vec2f, normal: vec3f) -> mat3x3f {
    let orientation = sign(along_u.x * along_v.y - along_u.y * along_v.x);
    let right = (triangle.edge_u * along_v.y - triangle.edge_v * along_u.y) * orientation;
    let up = (triangle.edge_u * along_v.x - triangle.edge_v * along_u.x) * orientation;
    // A triangle without UVs shows one texel, in any frame.
    let guide = select(right, triangle.edge_u, orientation == 0.0);
    let tangent = unit_or_zero(guide - normal * dot(guide, normal));
    let across = cross(normal, tangent);
    return mat3x3f(tangent, select(across, -across, dot(across, up) < 0.0), normal);
}

// The same from the model's own tangents, or `derived` if the triangle has none.
fn tangent_frame(triangle: Triangle, point: SurfacePoint, derived: mat3x3f) -> mat3x3f {
    if triangle.instance.stride < 3u {
        return derived;
    }
    let tangents = mat3x4f(
        bitcast<vec4f>(vertex_texel(triangle.vertices.x + 2u)),
        bitcast<vec4f>(vertex_texel(triangle.vertices.y + 2u)),
        bitcast<vec4f>(vertex_texel(triangle.vertices.z + 2u)),
    );
    let sum = transform_of(point.primitive.instance) * vec4f((tangents * corner_weights(point.barycentric)).xyz, 0.0);
    let normal = derived[2];
    let tangent = unit_or_zero(sum - normal * dot(sum, normal));
    let is_flipped = ((tangents[0].w < 0.0) != point.on_back) != instance_has(triangle.instance, INSTANCE_MIRRORED);
    let up = cross(normal, tangent) * select(1.0, -1.0, is_flipped);
    let exists = tangents[0].w * tangents[1].w * tangents[2].w != 0.0 && any(tangent != vec3f(0.0));
    return mat3x3f(select(derived[0], tangent, exists), select(derived[1], up, exists), normal);
}
