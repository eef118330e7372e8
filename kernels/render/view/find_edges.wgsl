// Lists the pixels whose traced sample and the four beside it do not all lie on one surface. For the
// others, that sample stands for all four.
// One invocation per pixel. Step 1 lists them all.

#import step
#import render/view/find_fragments
#import render/view/first_samples
#import render/view/listing
#import render/view/primary_rays

// The least cosine between the normals of one surface, a pixel apart, and the most that its
// points leave each other's planes, in pixels.
const LEAST_AGREEMENT = 0.85; // Empirical: bench frame.
const MOST_STEP = 1.0;

fn point_of(pixel: vec2u, sample: FirstSample) -> vec3f {
    return view_point(camera, sample_place(pixel, first_sample(pixel)), view_depth(sample.inverse_depth));
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let pixel = id.xy;
    if any(pixel >= camera.size) {
        return;
    }
    let own = first_sample_at(pixel);
    let point = point_of(pixel, own);
    let needs_all = own.has_met_a_mask || dispatch_step.index == 1u;
    var is_edge = needs_all;
    var around = vec4u(0u);
    var side = vec2i(1, 0);
    for (var tap = 0; tap < 4; tap++) {
        let beside = vec2u(clamp(vec2i(pixel) + side, vec2i(0), vec2i(camera.size) - 1));
        side = vec2i(-side.y, side.x);
        let other = first_sample_at(beside);
        around = vec4u(around.yzw, other.primitive.instance);
        let offset = point_of(beside, other) - point;
        let is_alike = dot(own.normal, other.normal) > LEAST_AGREEMENT
            && abs(dot(offset, own.normal)) < MOST_STEP * pixel_size_at(point.z);
        is_edge |= other.primitive.instance != own.primitive.instance || (!is_alike && own.inverse_depth > 0.0);
    }
    if is_edge {
        // No edge between two instances does this, and no wire before one.
        let differs = vec4u(around != vec4u(own.primitive.instance));
        let is_cluttered = !needs_all && all(around.xy != around.zw) && dot(differs, vec4u(1u)) >= 3u;
        list(pack_pixel(pixel) | select(0u, IS_CLUTTERED, is_cluttered), EDGE_GROUP);
    } else {
        let middle = vec2f(vec2i(pixel)) + 0.5;
        let height = dot(own.normal, point - view_point(camera, middle, 0.0)) / point.z;
        let to_middle = dot(own.normal, view_ray(camera, middle)) / min(height, -1e-9);
        store_interior(pixel, own.primitive, 1u << first_sample(pixel), own.inverse_depth * clamp(to_middle, 0.5, 2.0));
    }
}
