// A pixel's colour from its fragments' direct and gathered light.

#import display
#import render/features
#import render/fragments
#import render/irradiance

// A packed `Irradiance` per fragment.
var fragment_indirect: texture_2d<u32>;

// What a surface reflects of gathered light. The mean direction splits that light into an even
// part and one source, which is enough to show normal maps and a broad highlight.
fn reflected_irradiance(light: Irradiance, look: Look, smooth_normal: vec3f, to_viewer: vec3f) -> vec3f {
    if !HAS_GLOSS && !HAS_NORMAL_MAPS {
        return light.color * look.lobes.diffuse / PI;
    }
    let height = max(dot(light.direction, smooth_normal), 0.3);
    let slope = (light.direction - smooth_normal * dot(light.direction, smooth_normal)) / height;
    var reflectance = look.lobes.diffuse * (max(1.0 + dot(slope, look.normal), 0.1) / PI);
    if HAS_GLOSS {
        let focus = saturate(3.0 * length(light.direction) - 2.0);
        let roughness = max(look.lobes.roughness, 0.75 - 0.45 * focus);
        let from_source = highlight(roughness, look.normal, to_viewer, unit_or_zero(light.direction + 1e-3 * smooth_normal));
        let from_around = max(1.0 + dot(slope, reflect(-to_viewer, look.normal)), 0.1) / PI;
        reflectance += look.lobes.specular * mix(from_around, from_source, focus);
    }
    return light.color * reflectance;
}

// Exposed radiance, and opacity. The background reflects nothing.
fn fragment_radiance(fragment: vec2u, to_viewer: vec3f) -> vec4f {
    let normal = textureLoad(fragment_places, fragment, 0).w;
    let light = unpack_irradiance(textureLoad(fragment_indirect, fragment, 0));
    let gathered = reflected_irradiance(light, look_at(fragment), unpack_direction(normal), to_viewer);
    return direct_light_at(fragment) + vec4f(gathered, 0.0);
}

struct Composed {
    radiance: vec3f,
    // Fragments are tone mapped before they are mixed, or bright edges would stay jagged.
    displayed: vec3f,
}

// The second fragment's share of a pixel. A translucent surface holds two samples where it covers
// the whole pixel.
fn second_share(coverage: vec2u, main_opacity: f32, second_opacity: f32) -> f32 {
    let main_share = f32(countOneBits(coverage.y & 15u)) / 4.0;
    let behind_main = 1.0 - min(2.0 * main_share, 1.0) * main_opacity;
    let over_main = min(2.0 - 2.0 * main_share, 1.0) * second_opacity;
    return select(select(1.0 - main_share, over_main, second_opacity < 1.0), behind_main, main_opacity < 1.0);
}

fn compose(pixel: vec2u, tone_map: u32) -> Composed {
    let to_viewer = -normalize(pixel_ray(camera, vec2f(pixel) + 0.5));
    let first = fragment_radiance(pixel, to_viewer);
    let coverage = textureLoad(fragment_coverage, pixel, 0).xy;
    let second = fragment_radiance(other_fragment(coverage), to_viewer);
    let share = second_share(coverage, first.a, second.a);
    return Composed(mix(first.rgb, second.rgb, share), mix(tone_mapped(first.rgb, tone_map), tone_mapped(second.rgb, tone_map), share));
}
