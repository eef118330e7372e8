// Where a material with alpha has holes.

#import render/surface/materials

const FAINTEST_COVERAGE = 0.04;
const PLANES_PER_UNIT = 1024.0;

// A mask is read at its finest level, the only one that holds its alpha.
fn alpha_at(triangle: Triangle, barycentric: vec2f) -> f32 {
    let index = triangle.instance.material;
    return coarse_base_color(index, material_at(index), triangle, barycentric, 65536.0).a;
}

// The sample that a triangle's masks take first. Masks behind each other start at different ones, or
// together they would cover no more than one does.
fn first_masked_sample(triangle: Triangle) -> u32 {
    return hash(u32(abs(dot(face_normal(triangle, false), triangle.corner)) * PLANES_PER_UNIT + 0.37)) & 3u;
}

// A bit for each of a pixel's four samples that a surface covers. Seen from near, a mask covers the
// share `inside`. Far away, as `distant` says, it takes samples by its coverage, and at least one for
// each side, whose shares shading then corrects. A blended surface takes all four, and rays find
// what lies behind it.
fn covered_samples(material: Material, alpha: f32, inside: f32, distant: f32, first: u32) -> u32 {
    let coverage = alpha / max(material.base_color.a, 1e-6);
    let taken = select(coverage, clamp(coverage, 0.25, 0.75), abs(coverage - 0.5) < 0.5 - FAINTEST_COVERAGE);
    let run = (1u << u32(round(4.0 * mix(inside, taken, distant)))) - 1u;
    return select(
        (17u * run) >> first, select(0u, 15u, alpha >= material.cutoff), material_has(material, MATERIAL_BLENDS),
    );
}
