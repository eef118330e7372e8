// Evaluates each fragment's material, and lights it with the lamps and their shadow maps.
// One invocation per fragment, in two steps: main fragments, then the second ones of edges.

#import faults
#import render/base_layer
#import render/fragments
#import render/materials
#import render/measured
#import render/shadows
#import render/sky

override LAMPS: u32;
override HAS_SHADOWS = true;

var places_out: texture_storage_2d<rgba32uint, write>;
var looks_out: texture_storage_2d<rgba32uint, write>;
var direct_out: texture_storage_2d<rgba32uint, write>;

// Barycentric coordinates where a pixel's ray crosses a triangle's plane, and their change from
// one pixel to the next in x and in y.
fn crossing_with_slopes(triangle: Triangle, ray: vec3f) -> mat3x2f {
    let from_corner = camera.position - triangle.corner;
    let sides = mat2x3f(cross(triangle.edge_v, from_corner), cross(from_corner, triangle.edge_u));
    let normal = cross(triangle.edge_u, triangle.edge_v);
    let facing = dot(ray, normal);
    let scale = -sign(facing) / max(abs(facing), 1e-30);
    let crossing = clamp(ray * sides * scale, vec2f(-1e4), vec2f(1e4));
    let per_x = (camera.right * sides + crossing * dot(camera.right, normal)) * (scale / camera.focal_length);
    let per_y = (camera.down * sides + crossing * dot(camera.down, normal)) * (scale / camera.focal_length);
    return mat3x2f(crossing, clamp(per_x, vec2f(-1e4), vec2f(1e4)), clamp(per_y, vec2f(-1e4), vec2f(1e4)));
}

fn lamp_light(look: Look, measured: Measured, area: Patch, to_viewer: vec3f) -> vec3f {
    var sum = vec3f(0.0);
    for (var index = 0u; index < LAMPS; index++) {
        let weights = base_weights(index);
        if IS_CLIENT && all(weights == vec2f(0.0)) {
            continue;
        }
        let lamp = lamp_at(index);
        let light = incidence(lamp, area.position);
        var reflected = look.lobes.diffuse / PI;
        if HAS_GLOSS && (!IS_CLIENT || weights.y > 0.0) {
            reflected += look.lobes.specular * highlight(look.lobes.roughness, look.normal, to_viewer, light.to_light);
        }
        var radiance = reflected * light.irradiance * max(dot(look.normal, light.to_light), 0.0);
        if HAS_BTFS && measured.exists {
            radiance = measured_reflectance(measured, light.to_light) * light.irradiance;
        }
        if HAS_SHADOWS && max_component(radiance) > 0.0 {
            radiance *= lamp_visibility(index, lamp, light, area);
        }
        sum += radiance;
        add_to_base(weights, radiance, reflected, look);
    }
    return sum;
}

@compute @workgroup_size(128, 2)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let assignment = assigned_fragment(id.xy, group.x, lane);
    if !assignment.exists {
        return;
    }
    let fragment = assignment.fragment;
    let coverage = textureLoad(fragment_coverage, fragment, 0).xy;
    let ray = pixel_ray(camera, vec2f(pixel_of(fragment, coverage)) + centroid(coverage.y));
    let to_viewer = -normalize(ray);

    let number = max(coverage.x, 1u) - 1u;
    let triangle = triangle_at(number);
    let crossing = crossing_with_slopes(triangle, ray);
    // A fragment may span several triangles. Textures carry on past this one, but its place may not.
    let point = SurfacePoint(number, nearest_inside(triangle, crossing[0]), dot(ray, face_normal(triangle, false)) > 0.0);
    let face = face_normal(triangle, point.on_back);
    let normal = smooth_normal(triangle, point.barycentric, face);
    let edges = mat2x3f(triangle.edge_u, triangle.edge_v);
    let area = Patch(position_on(triangle, point.barycentric) + face * SURFACE_OFFSET, face, edges * crossing[1], edges * crossing[2]);

    let attributes = triangle_attributes(number);
    let uv_edges = mat2x4f(attributes.uv[1] - attributes.uv[0], attributes.uv[2] - attributes.uv[0]);
    let overshoot = length_squared(edges * (crossing[0] - point.barycentric));
    let textured_at = select(point.barycentric, crossing[0], overshoot < length_squared(area.per_x) + length_squared(area.per_y));
    let footprint = Footprint(attributes.uv[0] + uv_edges * textured_at, uv_edges * crossing[1], uv_edges * crossing[2]);
    let index = triangle_material(number);
    let material = material_at(index);
    let color = filtered_base_color(index, material, attributes.color * corner_weights(point.barycentric), footprint);
    var look = Look(
        filtered_lobes(index, material, color.rgb, footprint),
        mapped_normal(index, material, triangle, attributes.uv, footprint, normal, point.on_back),
    );

    var radiance = material.emission * f32(!point.on_back || material_has(material, MATERIAL_EMITS_BOTH_SIDES));
    if HAS_EMISSION_MAPS {
        radiance *= srgb_decode(sample_map(material_map(index, EMISSION_MAP), footprint).rgb);
    }
    let is_background = coverage.x == 0u;
    if is_background || material_has(material, MATERIAL_UNLIT) {
        radiance = select(color.rgb, sky_radiance(-to_viewer), is_background);
        look.lobes = Lobes(vec3f(0.0), vec3f(0.0), 1.0);
    }
    var measured = Measured();
    if HAS_BTFS && !is_background {
        measured = measured_at(index, triangle, attributes.uv, footprint, look.normal, to_viewer);
        if measured.exists {
            look.lobes.diffuse = btf_ambient(measured.surface);
        }
    }
    let emitted = radiance;
    radiance += lamp_light(look, measured, area, to_viewer);

    let opacity = select(1.0, color.a, material_has(material, MATERIAL_BLENDS) && color.a < OPAQUE_ENOUGH && !is_background);
    store_base(fragment, emitted, look, opacity);
    if IS_CLIENT {
        return;
    }
    textureStore(places_out, fragment, vec4u(bitcast<vec3u>(area.position), select(pack_direction(normal), 0u, is_background)));
    textureStore(looks_out, fragment, pack_look(look));
    textureStore(direct_out, fragment, vec4u(pack_halves(vec4f(radiance, opacity)), pack_surface_point(point)));
    check_loop_budget();
}
