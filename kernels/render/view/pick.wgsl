// Says what lies at the top left corner of the camera's picture.
// One invocation.

#import render/surface/transmittance
#import render/view/fragments

// The position, with the instance; the normal, with the material.
var<storage, read_write> picked: array<vec4u, 2>;

@compute @workgroup_size(1)
fn main() {
    sight = Sight(true, true, 0.0, 0u);
    let ray = pixel_ray(camera, vec2f(0.0));
    let hit = closest_hit(Ray(point_behind(vec2f(0.0), camera.near), ray, FAR_AWAY));
    let surface = surface_hit(hit.primitive, hit.barycentric, normalize(ray), 0.0);
    let instance = select(hit.primitive.instance, NO_INSTANCE, is_ground(surface.triangle.instance));
    picked[0] = vec4u(bitcast<vec3u>(position_on(surface.triangle, hit.barycentric)), instance);
    picked[1] = vec4u(bitcast<vec3u>(surface.normal), surface.triangle.instance.material);
}
