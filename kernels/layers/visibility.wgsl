// As `render/view/rasterise`, for a client on SwiftShader. That keeps only 4 bits of a pixel and takes
// a sample's depth from the wrong place, so its edges would sparkle against the server's. Here the
// rasteriser only finds candidates, in a widened triangle, and each sample is then tested exactly.
// One vertex invocation per corner, and one fragment invocation per sample.

#import render/view/raster

// In pixels: more than rounding and clipping can move an edge.
const MARGIN = 0.125;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
    // A pixel position near the triangle, which keeps the rest precise.
    @location(1) @interpolate(flat) origin: vec2f,
    // From a position relative to that, each gives a corner's weight over the depth.
    @location(2) @interpolate(flat) edge_a: vec3f,
    @location(3) @interpolate(flat) edge_b: vec3f,
    @location(4) @interpolate(flat) edge_c: vec3f,
    // Clip space's z at the three corners.
    @location(5) @interpolate(flat) depths: vec3f,
}

struct Sample {
    @location(0) triangle: vec2u,
    @builtin(frag_depth) depth: f32,
}

// A pixel position times its depth, and that depth.
fn homogeneous_pixel(clip: vec4f) -> vec3f {
    return vec3f(0.5 * (vec2f(clip.x, -clip.y) + clip.w) * vec2f(camera.size), clip.w);
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    let first = corner - corner % 3u;
    let clips = mat3x4f(
        clip_position(camera, corner_position(first)),
        clip_position(camera, corner_position(first + 1u)),
        clip_position(camera, corner_position(first + 2u)),
    );
    let points = mat3x3f(homogeneous_pixel(clips[0]), homogeneous_pixel(clips[1]), homogeneous_pixel(clips[2]));
    let origin = clamp(points[0].xy / max(points[0].z, 1e-9), vec2f(0.0), vec2f(camera.size));
    let local = mat3x3f(vec3f(1.0, 0.0, 0.0), vec3f(0.0, 1.0, 0.0), vec3f(-origin, 1.0)) * points;
    let volume = determinant(local);
    let edges = mat3x3f(cross(local[1], local[2]), cross(local[2], local[0]), cross(local[0], local[1]))
        * (sign(volume) / max(abs(volume), 1e-30));

    // Moves each edge outwards. A sliver would become a long spike, so its margin shrinks.
    let margins = MARGIN * vec3f(length(edges[0].xy), length(edges[1].xy), length(edges[2].xy));
    let wanted = local * margins;
    let shift = wanted * min(1.0, select(1000.0, 0.5, wanted.z < 0.0) / max(abs(wanted.z), 1e-30));
    let own = local[corner - first];
    let outwards = 2.0 * (own.xy * shift.z - shift.xy * own.z) / vec2f(camera.size);
    let position = corner_in_view(corner);
    let widened = position + vec4f(outwards.x, -outwards.y, 0.0, 0.0);
    let depths = transpose(clips)[2];
    return Corner(
        widened, first / 3u, origin, edges[0], edges[1], edges[2], depths + (position.z - depths[corner - first]),
    );
}

@fragment
fn fragment(corner: Corner, @builtin(sample_index) sample: u32) -> Sample {
    let offset = centroid(1u << sample);
    let place = vec3f(floor(corner.position.xy) - corner.origin + offset, 1.0);
    let weights = place * mat3x3f(corner.edge_a, corner.edge_b, corner.edge_c);
    if any(weights < vec3f(0.0)) {
        discard;
    }
    return Sample(pack_drawn(corner.triangle), dot(weights, corner.depths));
}
