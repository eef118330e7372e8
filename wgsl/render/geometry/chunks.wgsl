// The runs of triangles that the rasteriser draws; see `src/render/geometry/chunks.rs`. A drawn
// triangle's number is its chunk's times this many, plus its place in the chunk.

#import render/geometry/triangles

const CHUNK_TRIANGLES = 128u;

// One texel per chunk: its instance, its first triangle, and its rank.
var chunk_table: texture_2d<u32>;

struct DrawnTriangle {
    primitive: Primitive,
    // Of triangles in one plane, the one of higher rank shows.
    rank: u32,
}

fn drawn_triangle(number: u32) -> DrawnTriangle {
    let chunk = textureLoad(chunk_table, table_texel(number / CHUNK_TRIANGLES), 0);
    return DrawnTriangle(Primitive(chunk.x, chunk.y + number % CHUNK_TRIANGLES), chunk.z);
}

// The first texel of a drawn corner's vertex. Corners run anticlockwise, also in a mirrored instance.
fn drawn_vertex(corner: u32) -> u32 {
    let primitive = drawn_triangle(corner / 3u).primitive;
    let instance = instance_at(primitive.instance);
    let stored = vertices_of(instance, primitive.triangle);
    let vertices = select(stored, stored.xzy, instance_has(instance, INSTANCE_MIRRORED));
    return select(select(vertices.x, vertices.y, corner % 3u == 1u), vertices.z, corner % 3u == 2u);
}

fn corner_position(corner: u32) -> vec3f {
    return placed_position(
        transform_of(drawn_triangle(corner / 3u).primitive.instance), vertex_texel(drawn_vertex(corner)),
    );
}
