// Rays aimed at emissive surfaces. A rough lobe's own rays meet a small bright one too seldom, so
// the two share its light by their densities ("Optimally Combining Sampling Techniques for Monte
// Carlo Rendering").

#import render/view/specular_paths

// A point of an emitter. All are equally bright; see `src/render/lights/emitters.rs`.
struct EmitterSample {
    // A packed `SurfacePoint`.
    place: vec4u,
    // As bfloats: red and green; blue and the area that it stands for.
    radiance_and_area: vec2u,
}


var<storage> emitter_samples: array<EmitterSample>;

// A lobe as `visible_facet` samples it.
struct FacetLobe {
    normal: vec3f,
    alpha: f32,
}

fn radiance_and_area(sample: EmitterSample) -> vec4f {
    return vec4f(unpack_bfloats(sample.radiance_and_area.x), unpack_bfloats(sample.radiance_and_area.y));
}

// Their luminance, summed over their area.
fn emitted_power() -> f32 {
    let first = radiance_and_area(emitter_samples[0]);
    return max(luminance(first.rgb) * first.w * f32(arrayLength(&emitter_samples)), 1e-20);
}

// The power heuristic.
fn strategy_share(own_density: f32, other_density: f32) -> f32 {
    let ratio = min(other_density / max(own_density, 1e-20), 1e10);
    return 1.0 / (1.0 + ratio * ratio);
}

// The share of an emitter's light that a ray keeps, which found it from `distance` away.
fn emission_share(path: Path, surface: Surface, emitted: vec3f, distance: f32, power: f32) -> f32 {
    let per_area = luminance(emitted) / power;
    let aimed_density = per_area * distance * distance / max(dot(surface.face_normal, surface.to_viewer), 1e-4);
    // Where nothing is aimed, a cone that is wider than all emitters cannot be filled by one. That
    // loses light, but a stray ray would sparkle.
    let filled = min(1.0 / max(per_area * path.width * path.width, 1e-9), 1.0);
    return select(filled, strategy_share(path.density, aimed_density), path.density > 0.0);
}

// What an aimed ray adds to the radiance that a lobe sees. Below `negligible` it is not traced.
// Glass stops it, since what lies behind glass is left to the lobe's own rays.
fn aimed_light(surface: Surface, lobe: FacetLobe, random: f32, negligible: f32) -> vec3f {
    let count = arrayLength(&emitter_samples);
    let sample = emitter_samples[min(u32(random * f32(count)), count - 1u)];
    let point = unpack_surface_point(sample.place);
    let triangle = triangle_at(point.primitive);
    let normal = face_normal(triangle, point.on_back);
    let offset = lifted_position(triangle, point.barycentric, normal) - surface.position;
    let direction = unit_or_zero(offset);
    let light = radiance_and_area(sample);
    let facing = -dot(normal, direction);
    let density = dot(offset, offset) / max(f32(count) * light.w * facing, 1e-20);
    let lobe_density = reflection_density(lobe.normal, surface.to_viewer, lobe.alpha, direction);
    let is_facing = facing > 0.0 && dot(direction, surface.face_normal) > 0.0;
    let radiance = light.rgb * select(
        0.0, strategy_share(density, lobe_density) * lobe_density / max(density, 1e-20), is_facing,
    );
    if luminance(radiance) > negligible {
        return radiance * f32(!any_hit(Ray(surface.position, offset, 1.0)));
    }
    return vec3f(0.0);
}
