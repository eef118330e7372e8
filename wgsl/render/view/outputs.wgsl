// What lies at the very centre of each pixel; see `src/render/view/outputs.rs`.

#import render/view/displacement
#import render/view/fragments

var<uniform> previous_camera: Camera;
// The depth, the instance or -1, and the motion; and the normal.
var places_out: texture_storage_2d<rgba32float, write>;
var normals_out: texture_storage_2d<rgba32float, write>;

const OUTPUT_GROUP = 64u;

fn store_outputs(pixel: vec2u, primitive: Primitive) {
    let centre = vec2f(pixel) + 0.5;
    let surface = surface_at(primitive, centre);
    let position = position_on(surface.triangle, surface.point.barycentric);
    let depth = dot(position - camera.position, camera.forward);
    var before = (camera.position - previous_camera.position) + from_view(camera, view_point(camera, centre, depth));
    if may_have_moved(primitive.instance) {
        before += rigid_displacement(primitive.instance, position)
            + deformed_displacement(surface.triangle, surface.point.barycentric);
    }
    // Parallel rays all meet one point of the sky. A branch on uniforms alone would have lavapipe compile the
    // kernel again for each dispatch, and leak it.
    let is_lost = surface.is_background & (is_parallel(camera) | is_parallel(previous_camera));
    before = select(before, pixel_ray(camera, centre), surface.is_background);
    let motion = select(project(previous_camera, to_view(previous_camera, before)) - centre, vec2f(0.0), is_lost);
    let is_empty = surface.is_background || is_ground(surface.triangle.instance);
    textureStore(places_out, pixel, vec4f(depth, select(f32(primitive.instance), -1.0, is_empty), motion));
    textureStore(normals_out, pixel, select(vec4f(surface.normal, 0.0), vec4f(0.0), is_empty));
}
