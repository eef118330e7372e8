// As `rasterise`, for triangles with alpha, which decides the samples that they cover.
// The fragment stage runs per sample, because naga writes a sample mask as invalid SPIR-V.

#import render/surface/coverage
#import render/view/raster

struct Corner {
    @builtin(position) position: vec4f,
    // Its triangle, its material, and `first_masked_sample`.
    @location(0) @interpolate(flat) numbers: vec3u,
    @location(1) uv: vec4f,
    @location(2) alpha: f32,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    let triangle = triangle_at(drawn_triangle(corner / 3u).primitive);
    let attributes = attribute_texel(triangle.instance, drawn_vertex(corner));
    let numbers = vec3u(corner / 3u, triangle.instance.material, first_masked_sample(triangle));
    return Corner(corner_in_view(corner), numbers, corner_uv(attributes), corner_color(attributes).a);
}

@fragment
fn fragment(
    corner: Corner, @builtin(front_facing) is_front: bool, @builtin(sample_index) sample: u32,
) -> @location(0) vec2u {
    let index = corner.numbers.y;
    let material = material_at(index);
    let footprint = Footprint(corner.uv, dpdx(corner.uv), dpdy(corner.uv));
    let alpha = filtered_base_color(index, material, vec4f(corner.alpha), footprint).a;
    // A mask's edge is spread over one pixel.
    let inside = saturate((alpha - material.cutoff) / max(fwidth(alpha), 1e-5) + 0.5 + f32(alpha == material.cutoff));
    let samples = covered_samples(
        material, alpha, inside, coverage_weight(index, material, corner.alpha, footprint), corner.numbers.z,
    );
    let is_shown = is_front || !material_has(material, MATERIAL_HIDDEN_FROM_BEHIND);
    if !is_shown || ((samples >> sample) & 1u) == 0u {
        discard;
    }
    return pack_drawn(corner.numbers.x);
}
