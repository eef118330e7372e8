// Says what a picture of one pixel shows.
// One invocation.

#import render/samples
#import render/surface

// The position, with the triangle plus one or zero; the normal, with the material.
var<storage, read_write> picked: array<vec4u, 2>;

@compute @workgroup_size(1)
fn main() {
    let numbers = sample_numbers(vec2u(0u));
    let depths = sample_depths_at(vec2u(0u));
    let nearest = max(max(depths.x, depths.y), max(depths.z, depths.w));
    let chosen = select(vec4u(0u), numbers, depths == vec4f(nearest));
    let number = max(max(chosen.x, chosen.y), max(chosen.z, chosen.w));
    let surface = surface_at(number, vec2f(0.5));
    picked[0] = vec4u(bitcast<vec3u>(position_on(surface.triangle, surface.point.barycentric)), number);
    picked[1] = vec4u(bitcast<vec3u>(surface.normal), triangle_material(surface.point.triangle));
}
