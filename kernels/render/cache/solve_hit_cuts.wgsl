// Fills the cells of `render/cache/hit_cache` that rays have asked for, each with a lightcut.
// One workgroup per request. Those that were outbid end at once.

#import faults
#import render/cache/hit_cache_cells
#import render/lights/solve_cut

var<storage> request_count: QueueCount;
var<storage> hit_requests: array<HitRequest>;
var<storage> hit_priorities: array<u32>;
var<storage> hit_frame: u32;
var hit_cells_out: texture_storage_2d<rgba32uint, write>;

// In cells: how high above the surface the way to the corner is tried, and how far short of an
// obstacle it ends.
const SURFACE_LIFT = 0.1; // Empirical: bench reflections.

// The point of the surface that is nearest to the cell's corner, unless a wall is in between or the
// surface ends or turns. Where hits happened to fall would otherwise show in the light.
fn towards_corner(position: vec3f, normal: vec3f, side: f32) -> vec3f {
    let offset = round(position / side) * side - position;
    let along = offset - normal * dot(offset, normal);
    // Up, along, and down again. Under an overhang it does not get far.
    var ray = Ray(position, normal, 2.0 * SURFACE_LIFT * side);
    var hit: Hit;
    for (var leg = 0u; leg < 3u; leg++) {
        hit = closest_hit(ray);
        let end = ray.origin + ray.direction * max(hit.distance - SURFACE_LIFT * side, 0.0);
        if leg == 0u {
            ray = Ray(end, unit_or_zero(along + 1e-9), select(length(along), 0.0, is_hit(hit)) + SURFACE_LIFT * side);
        } else if leg == 1u {
            ray = Ray(end, -normal, 1.5 * SURFACE_LIFT * side);
        }
    }
    let triangle = triangle_at(hit.primitive);
    let is_same_surface = is_hit(hit) && abs(dot(face_normal(triangle, false), normal)) > 0.95;
    return select(position, ray.origin + normal * (triangle.instance.lift - hit.distance), is_same_surface);
}

@compute @workgroup_size(CUT_LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, 1u, 0u);
    if slot >= min(request_count.count, arrayLength(&hit_requests)) {
        return;
    }
    let request = hit_requests[slot];
    let index = hit_cell_index(request.key);
    if hit_priorities[index] != request.priority {
        return;
    }
    let sizes = unpack_bfloats(request.side_and_reflectance);
    let normal = unpack_direction(request.normal);
    let position = towards_corner(request.position, normal, sizes.x);
    let point = CutPoint(
        position,
        request.normal,
        0u,
        pack_bfloats(vec2f(sizes.y, 0.0)),
        pack_destination(table_texel(index)),
        request.expected,
    );
    let result = solve_cut(lane, point, true);
    if lane == 0u {
        textureStore(
            hit_cells_out,
            table_texel(index),
            pack_hit_cell(HitCell(request.key, result.light, normal, hit_frame & 0xffffu)),
        );
    }
    check_loop_budget();
}
