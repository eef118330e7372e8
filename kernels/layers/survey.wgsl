// Takes the light at a sparse set of visible points apart into its terms; see
// `src/layers/survey.rs`. One invocation per point. Points come in rows of three.

#import faults
#import layers/base_layer
#import render/lights/gathered_light
#import render/lights/shadow_rays
#import render/view/fragments

var fragment_irradiance: texture_2d<u32>;
var fragment_radiance: texture_2d<u32>;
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
    let lamps = lamp_count();
    let first = id.x * (2u + lamps);
    if first >= arrayLength(&survey) {
        return;
    }
    let pixel = surveyed_pixel(id.x);
    let surface = surface_of(fragment_at(pixel, false));
    let seen = appearance_of(surface);
    let gathered = unpack_irradiance(textureLoad(fragment_irradiance, pixel, 0).xy);
    let full = radiance_in(fragment_radiance, pixel).color;
    survey[first] = vec4f(reflected_irradiance(gathered, seen, surface.normal, surface.to_viewer), luminance(full));
    survey[first + 1u] = vec4f(
        ambient_reflectance(seen.lobes),
        luminance(select(seen.emitted, sky_radiance(-surface.to_viewer), surface.is_background)),
    );

    for (var index = 0u; index < lamps; index++) {
        let lamp = lamp_at(index);
        let light = incidence(lamp, surface.position);
        var irradiance = light.irradiance * max(dot(seen.normal, light.to_light), 0.0);
        if HAS_SHADOWS {
            irradiance *= luminance(transmittance(ray_to_lamp(lamp, surface.position, vec2f(0.0))));
        }
        let specular = glossy_reflectance(seen, surface.to_viewer, light.to_light).radiance;
        survey[first + 2u + index] = vec4f(irradiance * seen.lobes.diffuse / PI, luminance(irradiance * specular));
    }
    check_loop_budget();
}
