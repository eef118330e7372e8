// Projects records into the view, lists each in the tiles that it reaches, and queues for a
// lightcut those that are new, whose light has drifted, or whose threshold has tightened.
// One invocation per record of a list: those that culling left, or those just placed.

#import faults
#import render/cache
#import render/cache_ring
#import render/cut_points
#import render/drift
#import render/materials
#import render/samples
#import render/shadows
#import render/thresholds

override ARE_NEW: bool;
override FIRST_MOVING_TRIANGLE: u32;
override LAMPS: u32;
override HAS_SHADOWS = true;

var<storage> record_count: QueueCount;
var<storage> listed_records: array<u32>;
var<storage, read_write> tile_entries: array<atomic<u32>>;
// As far as it is known: sRGB-coded, from the last frame or moved along from there.
var picture: texture_2d<f32>;
var tile_depths: texture_2d<f32>;
var splats_out: texture_storage_2d<rgba32uint, write>;

// A record is computed again once it may have only this share of the error that it was allowed.
const TIGHTENED = 0.6; // Empirical: bench coupling savings.
// Neighbours on a moving object are computed at different moments, which shows as blotches. They
// work to this share of their threshold.
const MOVING_SURFACE_SHARE = 0.6; // Empirical: bench coupling moving.
// A record's reflectance is its texture's mean over a texel of a level this many across.
const REFLECTANCE_TEXELS = 16.0;
// The share of the quantiser's unmasked error that light may have on a surface without a texture.
const PLAIN_SHARE = 0.5; // Empirical: bench coupling savings.
// Up to this drift, in tolerances, the old light says something about the new.
const GRADUAL_DRIFT = 8.0; // Empirical: bench coupling moving.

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
        furthest = max(furthest, view_depth(sample_depth(nearest_pixel(place), i32(corner))));
    }
    let is_on_screen = all(splat.pixel >= vec2f(0.0)) && all(splat.pixel <= vec2f(camera.size));
    return is_on_screen && depth - furthest > margin && depth - furthest < REACH_ALONG * radius;
}

// Inserts into a sorted list. The outcome is the same in whatever order insertions happen, also
// when the list overflows, so the sums over it are too.
fn insert(tile: vec2u, record: u32) {
    var carried = ~record;
    let first = first_entry(tile);
    // Entries only ever grow, so those that are larger already can be passed over without a write.
    var start = first;
    for (var stride = TILE_CAPACITY / 4u; stride > 0u; stride >>= 1u) {
        start += select(0u, stride, atomicLoad(&tile_entries[start + stride - 1u]) > carried);
    }
    for (var entry = start; entry < first + TILE_CAPACITY && carried != 0u; entry++) {
        let found = atomicMax(&tile_entries[entry], carried);
        carried = select(min(found, carried), 0u, found == carried);
    }
}

// Returns whether any tile took the record.
fn bin_into_tiles(record: u32, splat: Splat, radius: f32) -> bool {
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

// What masks in a block without a texture is an edge, and a blotch reaches past it. In an animated
// scene, heeding that would treble the rays of every frame.
fn unmasked_threshold(pixel: vec2u) -> f32 {
    let light = shown_luminance(textureLoad(picture, pixel, 0).rgb, cut_settings.tone_map);
    return select(1e9, threshold_for(light, PLAIN_SHARE * cut_settings.code_error), cut_settings.code_error > 0.0 && !HAS_ANIMATION);
}

// The Gaussian-weighted mean of the thresholds in a record's footprint that lie near it in depth,
// or zero. It is harmonic, or one lamp in the footprint would excuse any error.
// The second is what a cut works to. Without a texture that is the least of them, unmasked.
// The least is too unsteady to say when a record is due.
fn footprint_thresholds(splat: Splat, radius: f32, is_textured: bool) -> vec2f {
    var sums = vec2f(0.0);
    var least = 1e9;
    // The centre, and four taps on a ring that weigh half as much.
    for (var tap = 0u; tap < 5u; tap++) {
        let offset = select(vec2f(vec2u(tap & 1u, tap >> 1u)) - 0.5, vec2f(0.0), tap == 4u);
        let pixel = nearest_pixel(splat.pixel + offset * (0.8 * splat.radius));
        let threshold = threshold_at(pixel);
        let is_near = abs(view_depth(sample_depth(pixel, 0)) - splat.position.z) < 4.0 * radius;
        sums += select(vec2f(0.0), select(0.5, 1.0, tap == 4u) * vec2f(1.0, 1.0 / threshold), is_near && threshold > 0.0);
        least = select(least, min(least, min(threshold, unmasked_threshold(pixel))), is_near && threshold > 0.0);
    }
    return min(vec2f(sums.x / max(sums.y, 1e-9)), vec2f(1e9, select(least, 1e9, is_textured)));
}

// What a new record's surface shows: luminance per unit of irradiance, and without gathered light.
fn shown_light(point: SurfacePoint, at: RecordSurface, radius: f32) -> vec2f {
    let index = triangle_material(point.triangle);
    let material = material_at(index);
    let color = coarse_base_color(index, material, point.triangle, point.barycentric, REFLECTANCE_TEXELS).rgb;
    var lobes = lobes_from(color, material.specular, material.metallic, 1.0);
    // What rays find needs no gathered light.
    lobes.diffuse *= select(1.0 - material.transmission, 1.0, material.extension_maps != 0u);
    lobes.specular *= f32(!is_polished(material));
    let reflectance = reflectance_of(lobes);
    let tangents = frame_around(at.face_normal) * radius;
    var irradiance = 0.0;
    for (var number = 0u; number < LAMPS; number++) {
        let lamp = lamp_at(number);
        let light = incidence(lamp, at.position);
        var arriving = luminance(light.irradiance) * max(dot(at.normal, light.to_light), 0.0);
        if HAS_SHADOWS && arriving > 0.0 {
            arriving *= lamp_visibility(number, lamp, light, PixelPatch(at.position, at.face_normal, tangents[0], tangents[1]));
        }
        irradiance += arriving;
    }
    // A map may leave most of an emitter dark.
    return vec2f(reflectance, reflectance * irradiance + select(luminance(material.emission), 0.0, HAS_EMISSION_MAPS));
}

@compute @workgroup_size(RECORD_GROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= record_count.count {
        return;
    }
    let record = listed_records[id.x];
    let place = unpack_record_place(textureLoad(record_places, table_texel(record), 0));
    let point = unpack_surface_point(place.point);
    let radius = place.radius;
    let at = record_surface(point);

    let in_view = to_view(camera, at.position - camera.position);
    var splat = Splat(project(camera, in_view), radius * camera.focal_length / max(in_view.z, 1e-9), 0.0, in_view, to_view(camera, at.normal));
    let sizes = USEFUL_RADII * cache_scale();
    splat.presence = smoothstep(sizes.x, sizes.y, splat.radius) * (1.0 - smoothstep(sizes.z, sizes.w, splat.radius));
    let is_in_picture = all(splat.pixel > vec2f(-splat.radius)) && all(splat.pixel < vec2f(camera.size) + splat.radius);
    // A curved surface's record still serves a little way round its outline, and a flat one's does not.
    let is_flat = dot(at.normal, at.face_normal) > 0.9999;
    let faces_camera = dot(splat.normal, unit_or_zero(in_view)) < select(0.4, 0.0, is_flat);
    let is_hidden = HAS_ANIMATION && all(at.face_normal == vec3f(0.0));
    if !ARE_NEW && (splat.presence == 0.0 || is_hidden || !is_in_picture || !faces_camera || is_walled_off(splat, radius)) {
        return;
    }
    textureStore(splats_out, table_texel(record), pack_splat(splat));
    let is_listed = bin_into_tiles(record, splat, radius);

    let is_textured = has_texture(triangle_material(point.triangle));
    let thresholds = footprint_thresholds(splat, radius, is_textured) * select(1.0, MOVING_SURFACE_SHARE, point.triangle >= FIRST_MOVING_TRIANGLE);
    var request = CutPoint(at.position, pack_direction(at.normal), 0u, 0u, pack_destination(table_texel(record)), 0u);
    var is_due = ARE_NEW;
    if ARE_NEW {
        let shown = shown_light(point, at, radius);
        request.tolerance_and_replaced = pack_bfloats(vec2f(thresholds.y / shown.x, 0.0));
        request.reflectance_and_other_light = pack_bfloats(shown);
    } else {
        let old = result_of(record);
        let tolerances = select(vec2f(max(old.tolerance, 1e-9)), thresholds / old.reflectance, thresholds.x > 0.0);
        // Views have yet to see what tracking did to it in this frame.
        let was_scaled = old.frame == (cache_settings.frame & 0xffffu);
        let level = max(select(luminance(old.light.color), old.replaced, was_scaled), 1e-12);
        let has_tightened = tolerances.x < TIGHTENED * old.tolerance;
        var has_drifted = false;
        if HAS_ANIMATION {
            let drift = drift_of(record);
            let size = (abs(drift.net) + drift.gross) * old.tolerance / tolerances.x;
            has_drifted = size > cache_settings.drift_limit || drift.gross >= STALE;
            request.expected = select(0u, pack_color(old.light.color), size < GRADUAL_DRIFT && drift.gross < STALE && !has_tightened);
        }
        is_due = is_listed && (has_tightened || has_drifted);
        request.tolerance_and_replaced = pack_bfloats(vec2f(tolerances.y, level));
        request.reflectance_and_other_light = pack_bfloats(vec2f(old.reflectance, 0.0));
    }
    // New records always fit. An old one that does not is queued again in the next frame.
    if is_due && enqueue(request) && HAS_ANIMATION {
        set_drift(record, Drift(0.0, 0.0, 0.0, cache_settings.version));
    }
    check_loop_budget();
}
