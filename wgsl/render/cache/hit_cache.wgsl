// Irradiance at the places that reflected rays hit, which may lie anywhere in the scene.
//
// Lightcuts are kept at the corners of grids, one for each power of two in size and each of six ways
// that a surface can face, in one hash table ("Fast Path Space Filtering by Jittered Spatial
// Hashing"). A hit interpolates between those that exist, and asks for its nearest one.

#import render/cache/hit_cache_cells
#import queue_filling
#import render/surface/surface

// A storage texture, since the kernel has no sampled one to spare.
var hit_cells: texture_storage_2d<rgba32uint, read>;
var<storage, read_write> hit_priorities: array<atomic<u32>>;
var<storage, read_write> hit_requests: array<HitRequest>;

// In frames. While the scene changes, a cell is computed again after about this many for a mirror,
// and up to four times as many for a faint reflection.
const REFRESH_INTERVAL = 8.0; // Empirical: bench reflections.
// A cell that is older than this gives way to another with the same index.
const EVICTION_AGE = 300u;
// With this much of the interpolation's weight, a hit does not wait for the corner that it lacks.
const ENOUGH_WEIGHT = 0.25; // Empirical: bench reflections.

// Counts all views' frames. The other two say how many ago the scene last changed, and last changed so
// that older light is of no use.
struct HitTimes {
    frame: u32,
    since_change: u32,
    since_jump: u32,
}

struct CachedLight {
    irradiance: vec3f,
    is_known: bool,
    // Whether it will be better once the request has been served.
    is_provisional: bool,
}

// Odd numbers without a pattern. The sum is hashed again.
const CELL_STRIDES = vec3u(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du);

fn grid_seed(normal: vec3f, level: f32) -> u32 {
    // The bias keeps a wall at 45 degrees on one axis.
    return hash(cube_face(normal * vec3f(1.03, 1.0, 0.97)) + 8u * u32(i32(level) + 64));
}

fn cell_key(seed: u32, corner: vec3f) -> u32 {
    return hash(seed + dot(bitcast<vec3u>(vec3i(corner)), CELL_STRIDES)) | 0x80000000u;
}

fn hit_cell(key: u32) -> HitCell {
    return unpack_hit_cell(textureLoad(hit_cells, table_texel(hit_cell_index(key))));
}

fn age_of(cell: HitCell, times: HitTimes) -> u32 {
    return (times.frame - cell.frame) & 0xffffu;
}

// Only a request that outbids all before it is listed, which is few of them. If the list is
// full all the same, the host sees that from the count, makes a longer one, and shades again.
fn request_cell(request: HitRequest) {
    if atomicMax(&hit_priorities[hit_cell_index(request.key)], request.priority) < request.priority {
        let slot = take_slots(1u, 1u);
        if slot < arrayLength(&hit_requests) {
            hit_requests[slot] = request;
        }
    }
}

// `spacing` is about how far apart the lightcuts should be. `albedo` is the surface's own, and
// `weight` how much of its light reaches the pixel.
fn cached_light(
    surface: Surface, normal: vec3f, spacing: f32, albedo: f32, weight: f32, may_request: bool, times: HitTimes,
) -> CachedLight {
    let level = round(log2(spacing));
    let place = surface.position * exp2(-level);
    let seed = grid_seed(surface.normal, level);
    var sum = vec4f(0.0);
    var direction = vec3f(0.0);
    var mean_normal = vec3f(0.0);
    for (var corner = 0u; corner < 8u; corner++) {
        let is_far = (vec3u(corner) & vec3u(1u, 2u, 4u)) != vec3u(0u);
        let key = cell_key(seed, floor(place) + vec3f(is_far));
        let cell = hit_cell(key);
        let nearness = select(1.0 - fract(place), fract(place), is_far);
        let share = select(
            0.0,
            nearness.x * nearness.y * nearness.z + 1e-4,
            cell.key == key && age_of(cell, times) <= times.since_jump,
        );
        sum += share * vec4f(cell.light.color, 1.0);
        direction += share * cell.light.direction;
        mean_normal += share * cell.normal;
    }

    let key = cell_key(seed, round(place));
    let nearest = hit_cell(key);
    let age = age_of(nearest, times);
    let is_own = nearest.key == key;
    let interval = REFRESH_INTERVAL * (0.7 + 0.6 * unit_float(hash(key))) * inverseSqrt(clamp(weight, 1.0 / 16.0, 1.0));
    let is_outdated = age > times.since_change;
    let is_useless = age > times.since_jump || (is_outdated && f32(age) > 3.0 * interval);
    let is_missing = select(
        nearest.key == 0u || age > min(EVICTION_AGE, times.since_jump) || sum.w < 0.01, is_useless, is_own,
    );
    if may_request && (is_missing || (is_own && is_outdated && f32(age) > interval)) {
        let closeness = u32(255.0 * (1.0 - distance(place, round(place))));
        let priority = (closeness << 24u) | (hash(dot(bitcast<vec3u>(surface.position), CELL_STRIDES)) >> 8u);
        let sizes = pack_bfloats(vec2f(exp2(level), max(albedo, 0.1) / PI));
        request_cell(
            HitRequest(
                surface.position,
                pack_direction(surface.normal),
                key,
                priority,
                sizes,
                select(pack_color(nearest.light.color), 0u, is_missing),
            ),
        );
    }

    // The cells' normals differ from this one on curved surfaces.
    let tilt = dot(direction, normal - unit_or_zero(mean_normal))
        / max(dot(direction, unit_or_zero(mean_normal)), 0.3 * sum.w + 1e-9);
    return CachedLight(
        sum.rgb * (max(1.0 + tilt, 0.1) / max(sum.w, 1e-9)),
        sum.w > 0.0,
        is_missing && (is_own || sum.w < ENOUGH_WEIGHT),
    );
}
