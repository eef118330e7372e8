// The chunks of triangles that a frustum holds; see `src/render/occlusion.rs`. Sets of a chunk's
// triangles are four words of bits.

const CHUNK_TRIANGLES = 128u;
// Each face has a draw for each kind of triangle.
const DRAWS_PER_FACE = 3u;

struct CullSettings {
    chunks: u32,
    lamp: u32,
}

struct ListedChunk {
    first_triangle: u32,
    triangles: u32,
    draw: u32,
    // Its entry in `visible_triangles`, which is the same from frame to frame.
    state: u32,
}

var<uniform> culling: CullSettings;
var<storage> listed_chunks: array<ListedChunk>;
