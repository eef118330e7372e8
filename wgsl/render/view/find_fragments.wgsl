// Reduces a pixel's four samples to at most two surfaces, and stores what the pixel shows.

#import render/view/fragments

var visibility_out: texture_storage_2d<rgba32uint, write>;
var depths_out: texture_storage_2d<r32uint, write>;

// The invocations in a workgroup that empties the list of pixels on edges.
const EDGE_GROUP = 64u;

// For a pixel that shows one surface.
fn store_interior(pixel: vec2u, primitive: Primitive, own_samples: u32, inverse_depth: f32) {
    let fragment = Fragment(primitive, pixel, ALL_SAMPLES, own_samples, true, false);
    textureStore(visibility_out, pixel, vec4u(pack_fragment(fragment), 0u, 0u));
    textureStore(depths_out, pixel, vec4u(pack_depths(Depths(inverse_depth, inverse_depth, 4u))));
}

struct Sample {
    primitive: vec2u,
    // Zero for the background.
    material: u32,
    normal: vec3f,
    // Where the triangle's plane crosses the pixel's central ray.
    inverse_depth: f32,
}

fn sample_on(instance: u32, number: u32, origin: vec3f, ray: vec3f) -> Sample {
    let triangle = triangle_at(Primitive(instance, number));
    let normal = face_normal(triangle, false);
    let height = dot(normal, origin - triangle.corner);
    let inverse_depth = -dot(normal, ray) * sign(height) / max(abs(height), 1e-9);
    let is_sky = instance == NO_INSTANCE;
    return Sample(
        vec2u(instance, number),
        select(triangle.instance.material + 1u, 0u, is_sky),
        normal * sign(height),
        select(inverse_depth, 0.0, is_sky),
    );
}

// Below 1, two samples show the same surface and one shading serves both.
fn difference(a: Sample, b: Sample) -> f32 {
    let depth = 1.0 / max(max(a.inverse_depth, b.inverse_depth), 1e-9);
    let gap = abs(a.inverse_depth - b.inverse_depth) * depth * (depth / pixel_size_at(depth));
    let unlike = min(0.5 * gap, 20.0) + 20.0 * (1.0 - dot(a.normal, b.normal)) + 8.0 * f32(a.material != b.material);
    return select(unlike, 0.0, all(a.primitive == b.primitive));
}

fn sample_bits(is_set: vec4<bool>) -> u32 {
    return dot(vec4u(is_set), vec4u(1u, 2u, 4u, 8u));
}

// The first of `values` where `is_chosen` holds.
fn first_where(values: vec4u, is_chosen: vec4<bool>) -> u32 {
    return select(select(select(values.w, values.z, is_chosen.z), values.y, is_chosen.y), values.x, is_chosen.x);
}

fn row_where(rows: mat4x4f, is_chosen: vec4<bool>) -> vec4f {
    return select(select(select(rows[3], rows[2], is_chosen.z), rows[1], is_chosen.y), rows[0], is_chosen.x);
}

fn is_largest(values: vec4f) -> vec4<bool> {
    return values == vec4f(max(max(values.x, values.y), max(values.z, values.w)));
}

// The fragment of the first sample that `is_chosen`.
fn fragment_for(
    pixel: vec2u, instances: vec4u, triangles: vec4u, is_chosen: vec4<bool>, covers: vec4<bool>,
) -> Fragment {
    let primitive = Primitive(first_where(instances, is_chosen), first_where(triangles, is_chosen));
    let own_samples = sample_bits((instances == vec4u(primitive.instance)) & (triangles == vec4u(primitive.triangle)));
    return Fragment(primitive, pixel, sample_bits(covers), own_samples, own_samples == ALL_SAMPLES, false);
}

// Each vector has a part for each sample.
fn store_samples(pixel: vec2u, instances: vec4u, triangles: vec4u, inverse_depths: vec4f) {
    let ray = pixel_ray(camera, vec2f(pixel) + 0.5);
    let origin = point_behind(vec2f(pixel) + 0.5, 0.0);
    let a = sample_on(instances.x, triangles.x, origin, ray);
    let b = sample_on(instances.y, triangles.y, origin, ray);
    let c = sample_on(instances.z, triangles.z, origin, ray);
    let d = sample_on(instances.w, triangles.w, origin, ray);
    let from_a = vec3f(difference(a, b), difference(a, c), difference(a, d));
    let others = vec3f(difference(b, c), difference(b, d), difference(c, d));
    let differences = mat4x4f(
        vec4f(0.0, from_a),
        vec4f(from_a.x, 0.0, others.xy),
        vec4f(from_a.y, others.x, 0.0, others.z),
        vec4f(from_a.z, others.yz, 0.0),
    );

    // The main sample is the most typical one, and the second is the least like it.
    let is_main = is_largest(-(differences * vec4f(1.0)));
    let from_main = row_where(differences, is_main);
    let is_second = is_largest(from_main);
    let goes_second = (from_main >= vec4f(1.0)) & (row_where(differences, is_second) < from_main);
    let main = fragment_for(pixel, instances, triangles, is_main, !goes_second);
    let second = fragment_for(pixel, instances, triangles, is_second, goes_second);
    textureStore(visibility_out, pixel, vec4u(pack_fragment(main), pack_fragment(second)));

    let counts = vec2u(countOneBits(main.samples), countOneBits(second.samples));
    var means = vec2f(dot(inverse_depths, vec4f(!goes_second)), dot(inverse_depths, vec4f(goes_second)))
        / vec2f(max(counts, vec2u(1u)));
    means.y = select(means.y, means.x, counts.y == 0u);
    let range = Depths(max(means.x, means.y), min(means.x, means.y), select(counts.y, counts.x, means.x >= means.y));
    textureStore(depths_out, pixel, vec4u(pack_depths(range)));
}
