// The queue of points that wait for a lightcut; see `src/render/lightcuts.rs`.

#import display
#import step

struct CutPoint {
    position: vec3f,
    normal: u32,
    // The irradiance error that one cluster may have. Zero where no threshold is known yet: a
    // small pilot cut then estimates the point's brightness, and the tolerance follows from that.
    tolerance: f32,
    // Luminance shown per unit of irradiance, and luminance from elsewhere, for the pilot.
    reflectance: f32,
    other_light: f32,
    // The result's texel: x in the low half, y in the high.
    destination: u32,
    // In 0..1. Decides which faint clusters get the rays that they share.
    phase: f32,
    // The cut that was found.
    clusters: u32,
    rays: u32,
    // A ray whose cluster's estimate is below `quantum` stands for an irradiance of `share`.
    quantum: f32,
    share: f32,
    // The colour that the result replaces, and 1, as halves. Zero if the result stands alone.
    previous: vec2u,
}

struct CutSettings {
    // A pixel without history may be wrong by this share of its luminance, or by this many
    // display codes, whichever is more.
    relative_error: f32,
    code_error: f32,
    tone_map: u32,
    // In tolerances: the bound above which a cluster splits, and the estimate below which
    // clusters share rays.
    split_above: f32,
    share_below: f32,
    // Multiplies the bounds of emissive surfaces.
    emitter_strictness: f32,
    // Whether to spend fewer rays on clusters that have been hidden before.
    uses_sightlines: u32,
    version: u32,
    batch_size: u32,
    // A sphere around what has moved, if that is all that has changed. Otherwise its radius is negative.
    movers: vec4f,
}

var<uniform> cut_settings: CutSettings;
var<storage, read_write> cut_points: array<CutPoint>;
var<storage, read_write> cut_point_count: atomic<u32>;

const MAX_CLUSTERS = 1000u;
// The rays of one point are traced by this many invocations, each of which keeps one word of bits.
const RAY_LANES = 32u;

fn new_cut_point(position: vec3f, normal: u32, tolerance: f32, destination: vec2u, phase: f32) -> CutPoint {
    return CutPoint(position, normal, tolerance, 0.0, 0.0, destination.x | (destination.y << 16u), phase, 0u, 0u, 0.0, 0.0, vec2u(0u));
}

// Returns whether there was room.
fn enqueue(point: CutPoint) -> bool {
    let slot = atomicAdd(&cut_point_count, 1u);
    if slot < arrayLength(&cut_points) {
        cut_points[slot] = point;
    }
    return slot < arrayLength(&cut_points);
}

// The threshold of a pixel of luminance `light` that has no history.
fn fresh_threshold(light: f32) -> f32 {
    let visible = cut_settings.code_error * light_per_code(light, cut_settings.tone_map);
    return max(cut_settings.relative_error * light, visible);
}

// Each batch takes two steps: the pilot cuts, then the real ones.
fn is_pilot_step() -> bool {
    return (dispatch_step.index & 1u) == 0u;
}

fn batch_slot(index_in_batch: u32) -> u32 {
    return (dispatch_step.index >> 1u) * cut_settings.batch_size + index_in_batch;
}

fn queue_length() -> u32 {
    return min(atomicLoad(&cut_point_count), arrayLength(&cut_points));
}
