// Projects a record into the view, lists it in the tiles that it reaches, and finds its threshold.

#import render/cache/drift
#import render/lights/cut_points
#import render/surface/materials
#import render/view/splats
#import render/view/thresholds

var<storage, read_write> tile_entries: array<atomic<u32>>;
var tile_depths: texture_2d<f32>;
var splats_out: texture_storage_2d<rgba32uint, write>;

// Neighbours on a moving object are computed at different moments, which shows as blotches. They
// work to this share of their threshold.
const MOVING_SURFACE_SHARE = 0.6; // Empirical: bench coupling moving.

fn nearest_pixel(place: vec2f) -> vec2u {
    return vec2u(clamp(place, vec2f(0.0), vec2f(camera.size - 1u)));
}

fn splat_at(at: RecordSurface, radius: f32) -> Splat {
    let in_view = to_view(camera, at.position - camera.position);
    let pixels = radius / max(pixel_size_at(in_view.z), 1e-12);
    let sizes = USEFUL_RADII * cache_scale();
    let presence = smoothstep(sizes.x, sizes.y, pixels) * (1.0 - smoothstep(sizes.z, sizes.w, pixels));
    return Splat(project(camera, in_view), pixels, presence, in_view, to_view(camera, at.normal));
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
    textureStore(splats_out, table_texel(record), pack_splat(splat));
    let side = f32(TILE_SIDE * cache_settings.scale);
    let first = tile_of(nearest_pixel(splat.pixel - splat.radius));
    let last = tile_of(nearest_pixel(splat.pixel + splat.radius));
    var is_listed = false;
    for (var tile = first; tile.y <= last.y;) {
        let gap = max(abs((vec2f(tile) + 0.5) * side - splat.pixel) - (0.5 * side - 0.5), vec2f(0.0));
        let range = textureLoad(tile_depths, tile, 0).xy;
        let depth_gap = max(range.x - splat.position.z, splat.position.z - range.y);
        if dot(gap, gap) < splat.radius * splat.radius && depth_gap < REACH_ALONG * radius {
            insert(tile, record);
            is_listed = true;
        }
        tile = select(tile + vec2u(1u, 0u), vec2u(first.x, tile.y + 1u), tile.x == last.x);
    }
    return is_listed;
}

// The Gaussian-weighted mean of the thresholds in a record's footprint that lie near it in depth,
// or zero. It is harmonic, or one lamp in the footprint would excuse any error.
// The second is what a cut works to. Without a texture that is the least of them.
// The least is too unsteady to say when a record is due.
fn footprint_thresholds(splat: Splat, radius: f32, instance: Instance) -> vec2f {
    var sums = vec2f(0.0);
    var least = 1e9;
    // The centre, and four taps on a ring that weigh half as much.
    for (var tap = 0u; tap < 5u; tap++) {
        let offset = select(vec2f(vec2u(tap & 1u, tap >> 1u)) - 0.5, vec2f(0.0), tap == 4u);
        let pixel = nearest_pixel(splat.pixel + offset * (0.8 * splat.radius));
        let threshold = threshold_at(pixel);
        let is_near = abs(view_depth(depths_at(pixel).nearest) - splat.position.z) < 4.0 * radius;
        sums += select(
            vec2f(0.0), select(0.5, 1.0, tap == 4u) * vec2f(1.0, 1.0 / threshold), is_near && threshold > 0.0,
        );
        least = select(least, min(least, threshold), is_near && threshold > 0.0);
    }
    let thresholds = min(
        vec2f(sums.x / max(sums.y, 1e-9)), vec2f(1e9, select(least, 1e9, has_texture(instance.material))),
    );
    return thresholds * select(1.0, MOVING_SURFACE_SHARE, is_in_motion() && instance_has(instance, INSTANCE_MOVES));
}

// The caller adds what is known of its light.
fn cut_point_for(record: u32, at: RecordSurface) -> CutPoint {
    return CutPoint(at.position, pack_direction(at.normal), 0u, 0u, pack_destination(table_texel(record)), 0u);
}

fn queue_record(record: u32, point: CutPoint) {
    enqueue(point);
    if may_change() {
        set_drift(record, Drift(0.0, 0.0, cache_settings.first_drift, cache_settings.version));
    }
}
