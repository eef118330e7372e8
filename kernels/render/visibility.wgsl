// Rasterises which triangle each of a pixel's four samples sees.
// One vertex invocation per corner; the fragment stage writes the triangle plus one, in two halves.

#import render/visibility

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    return Corner(corner_clip_position(corner), corner / 3u + 1u);
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec2u {
    return vec2u(corner.triangle & 0xffffu, corner.triangle >> 16u);
}
