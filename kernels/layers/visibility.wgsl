// As `render/visibility`, for a client on SwiftShader. That takes each sample's depth from the
// wrong place in its pixel, so back faces would sparkle along silhouettes.
// One vertex invocation per corner, and one fragment invocation per sample.

#import render/camera
#import render/triangles

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
    @location(1) @interpolate(perspective, sample) depth: vec2f,
}

struct Sample {
    @location(0) triangle: vec2u,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    let position = clip_position(camera, corner_position(corner));
    return Corner(position, corner / 3u + 1u, position.zw);
}

@fragment
fn fragment(corner: Corner) -> Sample {
    return Sample(vec2u(corner.triangle & 0xffffu, corner.triangle >> 16u), corner.depth.x / corner.depth.y);
}
