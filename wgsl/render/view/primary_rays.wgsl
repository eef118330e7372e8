// Rays from the camera through a pixel's samples.

#import render/geometry/rays
#import render/surface/coverage
#import render/surface/surface
#import render/view/camera

// The sample whose ray is being traced, and whether any ray has met a mask, with a hit or through a hole.
var<private> traced_sample: u32;
var<private> has_met_a_mask: bool;

// The one sample that every pixel traces. Any two by two pixels have all four, and so do any four in
// a row or a column, so that few things are thin enough to slip between them.
fn first_sample(pixel: vec2u) -> u32 {
    return (pixel.x + 2u * pixel.y + ((pixel.y >> 1u) & 1u)) & 3u;
}

fn sample_place(pixel: vec2u, sample: u32) -> vec2f {
    return vec2f(vec2i(pixel)) + centroid(1u << sample);
}

fn is_solid_at(ray: Ray, hit: Hit) -> bool {
    let surface = surface_hit(
        hit.primitive, hit.barycentric, normalize(ray.direction), pixel_size_at(hit.distance + camera.near),
    );
    let index = surface.triangle.instance.material;
    let material = material_at(index);
    let attributes = triangle_attributes(surface.triangle);
    let uv_edges = mat2x4f(attributes.uv[1] - attributes.uv[0], attributes.uv[2] - attributes.uv[0]);
    let footprint = Footprint(
        attributes.uv[0] + uv_edges * hit.barycentric, uv_edges * surface.crossing[1], uv_edges * surface.crossing[2],
    );
    let vertex_color = attributes.color * corner_weights(hit.barycentric);
    let alpha = filtered_base_color(index, material, vertex_color, footprint).a;
    let distant = coverage_weight(index, material, vertex_color.a, footprint);
    let samples = covered_samples(
        material, alpha, f32(alpha >= material.cutoff), distant, first_masked_sample(surface.triangle),
    );
    // Where a distant mask is all there or all gone, the other samples have nothing to add.
    has_met_a_mask |= distant > 0.0 && samples != 0u && samples != 15u;
    return ((samples >> traced_sample) & 1u) == 1u;
}

// Its distance is the inverse of its depth, or zero for the background.
fn trace_sample(pixel: vec2u, sample: u32) -> Hit {
    return trace_as_sample(sample_place(pixel, sample), sample);
}

// The same for any place in the picture. It passes through masks where that sample would.
fn trace_as_sample(place: vec2f, sample: u32) -> Hit {
    sight = Sight(true, true, 0.0, 0u);
    traced_sample = sample;
    var hit = closest_hit(Ray(point_behind(place, camera.near), pixel_ray(camera, place), FAR_AWAY));
    hit.distance = select(0.0, 1.0 / (hit.distance + camera.near), is_hit(hit));
    return hit;
}
