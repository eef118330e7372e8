// Projects records into the view, lists each in the tiles that it reaches, and queues for a
// lightcut those that are new, whose light has changed, or whose threshold has tightened.
// One invocation per record of a run: those that culling left, or those just placed.

#import faults
#import render/budget
#import render/cache
#import render/cache_ring
#import render/cut_points
#import render/disturbance
#import render/triangles

var<storage> record_run: RecordRun;
var<storage> nearby_records: array<u32>;
var<storage, read_write> tile_entries: array<atomic<u32>>;
var tile_depths: texture_2d<f32>;
var splats_out: texture_storage_2d<rgba32uint, write>;

// A record is computed again once it may have only this share of the error that it was allowed.
const TIGHTENED = 0.6;

fn nearest_pixel(place: vec2f) -> vec2u {
    return vec2u(clamp(place, vec2f(0.0), vec2f(camera.size - 1u)));
}

// Whether something close in front hides the record. It may then lie behind a wall, where its
// light would leak from. A record that is hidden by something far in front is harmless.
fn is_walled_off(splat: Splat, radius: f32) -> bool {
    let depth = splat.position.z;
    let slant = max(abs(dot(splat.normal, normalize(splat.position))), 0.1);
    let margin = 0.3 * radius + depth / (camera.focal_length * slant);
    var furthest = 0.0;
    for (var corner = 0u; corner < 4u; corner++) {
        let place = splat.pixel + vec2f(vec2u(corner & 1u, corner >> 1u)) - 0.5;
        furthest = max(furthest, budget_at(nearest_pixel(place)).depth);
    }
    let is_on_screen = all(splat.pixel >= vec2f(0.0)) && all(splat.pixel <= vec2f(camera.size));
    return is_on_screen && depth - furthest > margin && depth - furthest < REACH_ALONG * radius;
}

// Inserts into a sorted list. The outcome is the same in whatever order insertions happen, also
// when the list overflows, so the sums over it are too.
fn insert(tile: vec2u, record: u32) {
    var carried = ~record;
    let first = first_entry(tile);
    for (var entry = first; entry < first + TILE_CAPACITY && carried != 0u; entry++) {
        let found = atomicMax(&tile_entries[entry], carried);
        carried = select(min(found, carried), 0u, found == carried);
    }
}

// Returns whether any tile took the record.
fn enlist(record: u32, splat: Splat, radius: f32) -> bool {
    let side = f32(TILE_SIDE * cache_settings.scale);
    let first = tile_of(nearest_pixel(splat.pixel - splat.radius));
    let last = tile_of(nearest_pixel(splat.pixel + splat.radius));
    var is_listed = false;
    for (var tile = first; tile.y <= last.y;) {
        let gap = max(abs((vec2f(tile) + 0.5) * side - splat.pixel) - (0.5 * side - 0.5), vec2f(0.0));
        let depths = textureLoad(tile_depths, tile, 0).xy;
        let depth_gap = max(depths.x - splat.position.z, splat.position.z - depths.y);
        if dot(gap, gap) < splat.radius * splat.radius && depth_gap < REACH_ALONG * radius {
            insert(tile, record);
            is_listed = true;
        }
        tile = select(tile + vec2u(1u, 0u), vec2u(first.x, tile.y + 1u), tile.x == last.x);
    }
    return is_listed;
}

// The Gaussian-weighted budget of the pixels in a record's footprint that lie near it in depth.
// Thresholds take the harmonic mean, or one lamp in the footprint would excuse any error.
// The threshold is zero if none of them has one, and the reflectance if there are none at all.
fn footprint_budget(splat: Splat, radius: f32) -> Budget {
    var sums = vec3f(0.0);
    var weights = vec2f(0.0);
    for (var y = -1.0; y <= 1.0; y += 1.0) {
        for (var x = -1.0; x <= 1.0; x += 1.0) {
            let budget = budget_at(nearest_pixel(splat.pixel + vec2f(x, y) * (0.45 * splat.radius)));
            let weight = select(0.0, exp2(-(x * x + y * y)), abs(budget.depth - splat.position.z) < 4.0 * radius);
            sums += weight * vec3f(select(0.0, 1.0 / budget.threshold, budget.threshold > 0.0), budget.reflectance, budget.direct);
            weights += vec2f(select(0.0, weight, budget.threshold > 0.0), weight);
        }
    }
    let means = sums / max(weights.xyy, vec3f(1e-9));
    return Budget(select(0.0, 1.0 / means.x, means.x > 0.0), means.y, means.z, splat.position.z, 0u);
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= record_run.count {
        return;
    }
    let is_new = record_run.is_new != 0u;
    let record = select(nearby_records[id.x], ring_index(record_run.first + id.x, cache_settings.capacity), is_new);
    let place = unpack_record_place(textureLoad(record_places, table_texel(record), 0));
    let point = unpack_surface_point(place.point);
    let radius = place.radius;
    let triangle = triangle_at(point.triangle);
    let face = face_normal(triangle, point.on_back);
    let position = position_on(triangle, point.barycentric) + face * SURFACE_OFFSET;
    let normal = smooth_normal(triangle, point.barycentric, face);

    let in_view = to_view(camera, position - camera.position);
    var splat = Splat(project(camera, in_view), radius * camera.focal_length / max(in_view.z, 1e-9), 0.0, in_view, to_view(camera, normal));
    let sizes = USEFUL_RADII * cache_scale();
    splat.presence = smoothstep(sizes.x, sizes.y, splat.radius) * (1.0 - smoothstep(sizes.z, sizes.w, splat.radius));
    let is_in_picture = all(splat.pixel > vec2f(-splat.radius)) && all(splat.pixel < vec2f(camera.size) + splat.radius);
    let faces_camera = dot(splat.normal, unit_or_zero(in_view)) < 0.4;
    if !is_new && (splat.presence == 0.0 || !is_in_picture || !faces_camera || is_walled_off(splat, radius)) {
        return;
    }
    textureStore(splats_out, table_texel(record), pack_splat(splat));
    let is_listed = enlist(record, splat, radius);

    let budget = footprint_budget(splat, radius);
    let reflectance = select(0.5 / PI, budget.reflectance, budget.reflectance > 0.0);
    let light = light_of(record);
    let is_stale = is_disturbed(record, light, position, normal, cut_settings.version, cut_settings.movers);
    // Where the picture has no history, an old record knows its own brightness.
    let fresh = fresh_threshold(budget.direct + reflectance * luminance(light.color));
    let threshold = select(budget.threshold, select(max(fresh, 1e-9), 0.0, is_new), budget.threshold == 0.0);
    let has_tightened = budget.threshold > 0.0 && threshold < TIGHTENED * light.tolerance * reflectance;
    if is_new || (is_listed && (is_stale || has_tightened)) {
        let phase = unit_float(record * 2654435769u);
        var request = new_cut_point(position, pack_direction(normal), threshold / reflectance, table_texel(record), phase);
        request.reflectance = reflectance;
        request.other_light = budget.direct;
        let is_gradual = !is_new && !has_tightened && cut_settings.movers.w >= 0.0;
        request.previous = select(vec2u(0u), pack_halves(vec4f(light.color, 1.0)), is_gradual);
        // New records always fit. An old one that does not is queued again in the next frame.
        enqueue(request);
    }
    check_loop_budget();
}
