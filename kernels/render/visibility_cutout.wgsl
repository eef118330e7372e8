// As `visibility`, for triangles with alpha, which decides the samples that they cover.
// A blended surface takes all four, and rays find what lies behind it.
// The fragment stage runs per sample, because naga writes a sample mask as invalid SPIR-V and GLSL.

#import render/materials
#import render/visibility

const FAINTEST_COVERAGE = 0.04;
const PLANES_PER_UNIT = 1024.0;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
    @location(1) uv: vec4f,
    @location(2) alpha: f32,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    let attributes = textureLoad(corner_attributes, table_texel(corner + select(0u, corner / 3u, HAS_TANGENTS)), 0);
    let position = corner_clip_position(corner);
    return Corner(position, corner / 3u, corner_uv(attributes), corner_color(attributes).a);
}

@fragment
fn fragment(corner: Corner, @builtin(front_facing) is_front: bool, @builtin(sample_index) sample: u32) -> @location(0) vec2u {
    let index = triangle_material(corner.triangle);
    let material = material_at(index);
    let footprint = Footprint(corner.uv, dpdx(corner.uv), dpdy(corner.uv));
    let alpha = filtered_base_color(index, material, vec4f(corner.alpha), footprint).a;
    // A mask's edge is spread over one pixel. Far away it takes samples by its coverage, and at least
    // one for each side, whose shares `render/shade` then corrects.
    let inside = saturate((alpha - material.cutoff) / max(fwidth(alpha), 1e-5) + 0.5 + f32(alpha == material.cutoff));
    let coverage = alpha / max(material.base_color.a, 1e-6);
    let taken = select(coverage, clamp(coverage, 0.25, 0.75), abs(coverage - 0.5) < 0.5 - FAINTEST_COVERAGE);
    let run = (1u << u32(round(4.0 * mix(inside, taken, coverage_weight(index, material, corner.alpha, footprint))))) - 1u;
    // Masks behind each other start at different samples, or together they would cover no more than one.
    let plane = bitcast<f32>(textureLoad(triangle_planes, table_texel(corner.triangle), 0).y);
    let masked = (17u * run) >> (hash(u32(abs(plane) * PLANES_PER_UNIT + 0.37)) & 3u);
    let blended = select(0u, 15u, alpha >= material.cutoff);
    let number = corner.triangle + 1u;
    let samples = select(masked, blended, material_has(material, MATERIAL_BLENDS));
    let is_shown = is_front || !material_has(material, MATERIAL_HIDDEN_FROM_BEHIND);
    if !is_shown || ((samples >> select(sample, dispatch_step.index, SAMPLES_IN_QUADRANTS)) & 1u) == 0u {
        discard;
    }
    return vec2u(number & 0xffffu, number >> 16u);
}
