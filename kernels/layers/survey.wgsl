// Takes the light at a sparse set of visible points apart into its terms; see
// `src/layers/survey.rs`. One invocation per point. Points come in rows of three.

#import faults
#import render/base_layer
#import render/compose
#import render/shadows
#import render/triangles

override LAMPS: u32;
override HAS_SHADOWS = true;
override SURVEY_POINTS: u32;

var fragment_base: texture_2d<u32>;
// Per point: gathered radiance and the full luminance; ambient reflectance and emitted luminance;
// then for each lamp its diffuse radiance and specular luminance.
var<storage, read_write> survey: array<vec4f>;

// Rows spread evenly over the picture. They take turns at three spacings and two directions.
fn surveyed_pixel(point: u32) -> vec2u {
    let row = point / 3u;
    let middle = vec2i(fract(0.5 + f32(row) * vec2f(0.7548777, 0.5698403)) * vec2f(camera.size));
    let direction = select(vec2i(1, 0), vec2i(0, 1), (row & 1u) == 1u);
    let offset = direction * (i32(point % 3u) - 1) * i32(1u << (row % 3u));
    return vec2u(clamp(middle + offset, vec2i(0), vec2i(camera.size) - 1));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= SURVEY_POINTS {
        return;
    }
    let pixel = surveyed_pixel(id.x);
    let to_viewer = -normalize(pixel_ray(camera, vec2f(pixel) + 0.5));
    let look = look_at(pixel);
    let full = fragment_radiance(pixel, to_viewer).rgb;
    let emitted = unpack_halves(textureLoad(fragment_base, pixel, 0).zw).rgb;
    let first = id.x * (2u + LAMPS);
    survey[first] = vec4f(full - direct_light_at(pixel).rgb, luminance(full));
    survey[first + 1u] = vec4f(ambient_reflectance(look), luminance(emitted));

    let point = unpack_surface_point(textureLoad(fragment_direct, pixel, 0).zw);
    let position = bitcast<vec3f>(textureLoad(fragment_places, pixel, 0).xyz);
    let face = face_normal(triangle_at(point.triangle), point.on_back);
    let tangents = frame_around(face) * (distance(position, camera.position) / camera.focal_length);
    let area = Patch(position, face, tangents[0], tangents[1]);
    for (var index = 0u; index < LAMPS; index++) {
        let lamp = lamp_at(index);
        let light = incidence(lamp, position);
        var irradiance = light.irradiance * max(dot(look.normal, light.to_light), 0.0);
        if HAS_SHADOWS {
            irradiance *= lamp_visibility(index, lamp, light, area);
        }
        let specular = look.lobes.specular * highlight(look.lobes.roughness, look.normal, to_viewer, light.to_light);
        survey[first + 2u + index] = vec4f(irradiance * look.lobes.diffuse / PI, luminance(irradiance * specular));
    }
    check_loop_budget();
}
