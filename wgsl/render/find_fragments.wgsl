// Reduces a pixel's four samples to at most two surfaces.

#import render/fragments
#import render/samples
#import render/triangles

// The second has no samples if the pixel shows one surface.
struct PixelFragments {
    main: Fragment,
    second: Fragment,
}

struct Sample {
    // The triangle plus one, or zero for the background.
    number: u32,
    material: u32,
    normal: vec3f,
    // Where the triangle's plane crosses the pixel's central ray.
    inverse_depth: f32,
}

fn sample_at(pixel: vec2u, index: i32, ray: vec3f) -> Sample {
    let number = sample_number(pixel, index);
    let plane = textureLoad(triangle_planes, table_texel(max(number, 1u) - 1u), 0);
    let normal = unpack_direction(plane.x);
    let height = dot(normal, camera.position) - bitcast<f32>(plane.y);
    let inverse_depth = -dot(normal, ray) * sign(height) / max(abs(height), 1e-9);
    return Sample(number, select(plane.z + 1u, 0u, number == 0u), normal * sign(height), select(inverse_depth, 0.0, number == 0u));
}

// Below 1, two samples show the same surface and one shading serves both.
fn difference(a: Sample, b: Sample) -> f32 {
    let gap = abs(a.inverse_depth - b.inverse_depth) / max(max(a.inverse_depth, b.inverse_depth), 1e-9);
    let unlike = min(gap * camera.focal_length * 0.5, 20.0) + 20.0 * (1.0 - dot(a.normal, b.normal)) + 8.0 * f32(a.material != b.material);
    return select(unlike, 0.0, a.number == b.number);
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

fn find_fragments(pixel: vec2u) -> PixelFragments {
    let ray = pixel_ray(camera, vec2f(pixel) + 0.5);
    let a = sample_at(pixel, 0, ray);
    let b = sample_at(pixel, 1, ray);
    let c = sample_at(pixel, 2, ray);
    let d = sample_at(pixel, 3, ray);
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
    let numbers = vec4u(a.number, b.number, c.number, d.number);
    let indices = vec4u(0u, 1u, 2u, 3u);
    return PixelFragments(
        Fragment(first_where(numbers, is_main), pixel, sample_bits(!goes_second), first_where(indices, is_main), false),
        Fragment(first_where(numbers, is_second), pixel, sample_bits(goes_second), first_where(indices, is_second), true),
    );
}
