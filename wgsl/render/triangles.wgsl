// The scene's triangles in their present pose; see `src/render/geometry.rs`.

#import math
#import table
#import render/features
#import render/packing

// How far rays start above a surface. See `src/render/focus.rs`.
override SURFACE_OFFSET = 4e-5;
override ATTRIBUTE_TEXELS = 3u + u32(HAS_TANGENTS);

const RANK_MASK = 7u;

// Three texels per triangle: a position, and a packed normal or zero for a flat triangle. With
// decals, that word's lowest bits are the triangle's rank, and a ranked one has normals.
var corner_places: texture_2d<u32>;
// Three texels per triangle: the first UV set, the second at half precision, and a colour.
// With tangents, a fourth holds those of the three; see `src/render/tangents.rs`.
var corner_attributes: texture_2d<u32>;
// One texel per triangle: a packed normal, the plane's distance from the origin, and a material.
var triangle_planes: texture_2d<u32>;

struct Triangle {
    corner: vec3f,
    edge_u: vec3f,
    edge_v: vec3f,
    normals: vec3u,
    // Of triangles in one plane, the one of higher rank shows.
    rank: u32,
}

// A place on a triangle that follows it when it moves.
struct SurfacePoint {
    triangle: u32,
    // The weights of the second and the third corner.
    barycentric: vec2f,
    on_back: bool,
}

fn triangle_in(places: texture_2d<u32>, index: u32) -> Triangle {
    let a = textureLoad(places, table_texel(3u * index), 0);
    let b = textureLoad(places, table_texel(3u * index + 1u), 0);
    let c = textureLoad(places, table_texel(3u * index + 2u), 0);
    let corner = bitcast<vec3f>(a.xyz);
    let mask = select(0u, RANK_MASK, HAS_DECALS);
    return Triangle(corner, bitcast<vec3f>(b.xyz) - corner, bitcast<vec3f>(c.xyz) - corner, vec3u(a.w, b.w, c.w) & vec3u(~mask), a.w & mask);
}

fn triangle_at(index: u32) -> Triangle {
    return triangle_in(corner_places, index);
}

fn triangle_material(index: u32) -> u32 {
    return textureLoad(triangle_planes, table_texel(index), 0).z;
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
    let gaps = vec3f(length_squared(point - along.x * u), length_squared(point - along.y * v), length_squared(point - mix(u, v, along.z)));
    let beside_corner = select(vec2f(0.0, along.y), vec2f(along.x, 0.0), gaps.x < gaps.y);
    let on_edge = select(beside_corner, vec2f(1.0 - along.z, along.z), gaps.z < min(gaps.x, gaps.y));
    return select(on_edge, barycentric, all(vec3f(barycentric, 1.0 - barycentric.x - barycentric.y) >= vec3f(0.0)));
}

fn face_normal(triangle: Triangle, on_back: bool) -> vec3f {
    return unit_or_zero(cross(triangle.edge_u, triangle.edge_v)) * select(1.0, -1.0, on_back);
}

// The interpolated normal, on the same side as `face`.
fn smooth_normal(triangle: Triangle, barycentric: vec2f, face: vec3f) -> vec3f {
    let blend = (1.0 - barycentric.x - barycentric.y) * unpack_direction(triangle.normals.x)
        + barycentric.x * unpack_direction(triangle.normals.y)
        + barycentric.y * unpack_direction(triangle.normals.z);
    let agreement = dot(blend, face);
    let is_usable = all(triangle.normals != vec3u(0u)) && abs(agreement) > 1e-3;
    return select(face, unit_or_zero(blend * agreement), is_usable);
}

// How quickly that normal turns, in radians per unit of length.
fn curvature_of(triangle: Triangle) -> f32 {
    let first = unpack_direction(triangle.normals.x);
    let turns = vec2f(length_squared(unpack_direction(triangle.normals.y) - first), length_squared(unpack_direction(triangle.normals.z) - first));
    let rates = turns / max(vec2f(length_squared(triangle.edge_u), length_squared(triangle.edge_v)), vec2f(1e-20));
    return select(0.0, sqrt(max(rates.x, rates.y)), all(triangle.normals != vec3u(0u)));
}

fn pack_surface_point(point: SurfacePoint) -> vec2u {
    return vec2u(point.triangle | (u32(point.on_back) << 31u), pack2x16unorm(point.barycentric));
}

fn unpack_surface_point(words: vec2u) -> SurfacePoint {
    return SurfacePoint(words.x & 0x7fffffffu, unpack2x16unorm(words.y), (words.x >> 31u) == 1u);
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

fn triangle_attributes(index: u32) -> Attributes {
    let a = textureLoad(corner_attributes, table_texel(ATTRIBUTE_TEXELS * index), 0);
    let b = textureLoad(corner_attributes, table_texel(ATTRIBUTE_TEXELS * index + 1u), 0);
    let c = textureLoad(corner_attributes, table_texel(ATTRIBUTE_TEXELS * index + 2u), 0);
    return Attributes(
        mat3x4f(corner_uv(a), corner_uv(b), corner_uv(c)),
        mat3x4f(corner_color(a), corner_color(b), corner_color(c)),
    );
}

fn corner_weights(barycentric: vec2f) -> vec3f {
    return vec3f(1.0 - barycentric.x - barycentric.y, barycentric);
}

fn corner_position(corner: u32) -> vec3f {
    return bitcast<vec3f>(textureLoad(corner_places, table_texel(corner), 0).xyz);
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
    let words = textureLoad(corner_attributes, table_texel(4u * point.triangle + 3u), 0).xyz;
    let weights = corner_weights(point.barycentric);
    let sum = weights.x * corner_tangent(triangle, words.x, triangle.normals.x)
        + weights.y * corner_tangent(triangle, words.y, triangle.normals.y)
        + weights.z * corner_tangent(triangle, words.z, triangle.normals.z);
    let normal = derived[2];
    let tangent = unit_or_zero(sum - normal * dot(sum, normal));
    let up = cross(normal, tangent) * select(1.0, -1.0, ((words.x & 1u) == 1u) != point.on_back);
    let exists = all(words != vec3u(0u));
    return mat3x3f(select(derived[0], tangent, exists), select(derived[1], up, exists), normal);
}

fn corner_tangent(triangle: Triangle, word: u32, packed_normal: u32) -> vec3f {
    let in_plane = mat2x3f(unit_or_zero(triangle.edge_u), unit_or_zero(triangle.edge_v)) * unpack2x16snorm(word);
    let normal = unpack_direction(packed_normal);
    return unit_or_zero(in_plane - normal * dot(in_plane, normal));
}
