// The irradiance cache's records, which lie on triangles and are shared by all views; see
// `src/render/cache/records.rs`. They form a ring. When that is full, the oldest are overwritten.

#import queue
#import render/geometry/triangles
#import render/lights/irradiance

const RECORD_GROUP = 64u;
const RECORD_CAPACITY = 1u << 19u;

// Where a record was when it was made, and the radius of its footprint. That is zero once it is dropped.
var record_spheres: texture_2d<f32>;
// A packed `SurfacePoint`.
var record_points: texture_2d<u32>;
// A packed `CutResult`.
var record_light: texture_2d<u32>;

struct RecordCount {
    in_ring: QueueCount,
    ever_made: u32,
}

// One view's use of the cache in one frame.
struct CacheSettings {
    tiles: vec2u,
    // Multiplies every size in pixels, so that huge pictures need no more records than large ones.
    scale: u32,
    // Counts frames. It moves the pixel that each of the finest cells tests.
    turn: u32,
    finest_row_stride: u32,
    // In a still, and in a stream whose last frame showed the same.
    wants_every_contact: u32,
    // Whether the scene may change, and whether it does.
    may_change: u32,
    is_in_motion: u32,
    // Whether emitters, and the sky, give much of its light.
    has_panel_shadows: u32,
    has_sky_shadows: u32,
    // Counts the scene's changes.
    version: u32,
    // In tolerances: how far a record's light may drift before it is computed again.
    drift_limit: f32,
    // The drift that a record starts with.
    first_drift: f32,
    // The scene's changes since its light got a new plan.
    since_plan: u32,
    // Multiplies the tolerance of the records that are stale.
    haste: f32,
    // In tolerances: the error that may differ from pixel to pixel.
    noise_gain: f32,
    // `Turn::groups` and `Turn::spreads`.
    turns: u32,
    spreads: vec2f,
    // This frame's `CutResult::frame`, and how many there have been since this view's last.
    frame: u32,
    unseen_frames: u32,
    // The scene's changes in that time, and at least 1.
    unseen_changes: f32,
    // For each of its latest changes, newest first: the most that any lamp's colour changed.
    tint_changes: vec4f,
    // For `due_steps`: the groups of records that are tracked in this frame are not zero.
    due: vec4u,
}

var<uniform> cache_settings: CacheSettings;

fn may_change() -> bool {
    return HAS_ANIMATION && cache_settings.may_change != 0u;
}

fn is_in_motion() -> bool {
    return HAS_ANIMATION && cache_settings.is_in_motion != 0u;
}

fn point_of(record: u32) -> SurfacePoint {
    return unpack_surface_point(textureLoad(record_points, table_texel(record), 0));
}

fn result_of(record: u32) -> CutResult {
    return unpack_cut_result(textureLoad(record_light, table_texel(record), 0));
}

// Where a record is now.
struct RecordSurface {
    position: vec3f,
    face_normal: vec3f,
    normal: vec3f,
    instance: Instance,
}

fn record_surface(point: SurfacePoint) -> RecordSurface {
    let triangle = triangle_at(point.primitive);
    let face = face_normal(triangle, point.on_back);
    let position = lifted_position(triangle, point.barycentric, face);
    return RecordSurface(position, face, smooth_normal(triangle, point.barycentric, face), triangle.instance);
}
