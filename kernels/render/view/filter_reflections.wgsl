// Puts a fragment's blurry reflections together from the pattern that its neighbours share, and adds
// them to its radiance. After the first pass it also estimates what error is left, from too few
// directions or at the edge of a sharp reflection, and queues what exceeds the threshold for more samples.
// One invocation per traced fragment.

#import pairs
#import render/view/fragments
#import render/view/listing
#import render/view/radiance
#import render/view/reflection_samples
#import render/view/reflections
#import render/view/thresholds

override IS_FINAL: bool;

var reflection_samples: texture_2d<u32>;
var traced_clearness: texture_2d<f32>;
// The low half of each texel has a bit for each kept pixel of a 4x4 tile.
var tile_decisions: texture_2d<u32>;
var radiance_out: texture_storage_pairs;

// Neighbours count while their normals differ by less than this, plus so many times GGX's alpha.
const NORMAL_REACH = vec2f(0.06, 1.5); // Empirical: bench reflections.
// A whole pattern still errs by a tenth of its samples' deviation. That error lies in patches, which
// the quantiser keeps, so it counts as this share.
const PATTERN_ERROR = 0.55; // Empirical: bench reflections.
// The least deviation of a sample, as a share of its light: per unit of GGX's alpha, and at most.
// Neighbours then ask for like numbers of samples, which their patterns need to fit together.
const ASSUMED_DEVIATION = vec2f(2.5, 0.6); // Empirical: bench reflections.
// In thresholds: the error that the quantiser drops in single pixels, and the step in a sharp
// reflection whose jags would outlast it.
const DROPPED_NOISE = 2.0; // Empirical: bench reflections.
const JAGGED_STEP = 8.0; // Empirical: bench reflections.

fn was_shaded(pixel: vec2i) -> bool {
    let is_inside = all(vec2u(pixel) < camera.size);
    let kept = textureLoad(tile_decisions, select(vec2i(0), pixel >> vec2u(2u), is_inside), 0).x;
    return is_inside && ((kept >> u32((pixel.x & 3) + 4 * (pixel.y & 3))) & 1u) == 0u;
}

// Zero unless the pixel's main fragment has been traced in this frame.
fn sample_beside(pixel: vec2i) -> vec4u {
    return select(
        vec4u(0u),
        textureLoad(reflection_samples, clamp(pixel, vec2i(0), vec2i(camera.size) - 1), 0),
        was_shaded(pixel),
    );
}

struct Mean {
    incoming: vec3f,
    // Of the luminance.
    deviation: f32,
    // How many equal samples the weights are worth.
    samples: f32,
    has_missed: bool,
}

fn mean_around(pixel: vec2i, own_texel: vec4u) -> Mean {
    let own = unpack_reflection_sample(own_texel);
    let reach = NORMAL_REACH.x + NORMAL_REACH.y * own.roughness * own.roughness;
    var sum = vec4f(0.0);
    // Squared luminance, blur, and squared weight.
    var moments = vec3f(0.0);
    var has_missed = own.has_missed;
    for (var tap = select(15, 0, max_component(own.albedo) > 0.0); tap < 16; tap++) {
        // The last is the pixel itself. One that was kept gives way to the same part of the pattern in this tile.
        let offset = ((vec2i(tap, tap >> 2u) + 2) & vec2i(3)) - 1;
        let beside = pixel + offset;
        let texel = select(
            sample_beside(select((pixel & vec2i(~3)) | (beside & vec2i(3)), beside, was_shaded(beside))),
            own_texel,
            tap == 15,
        );
        let other = unpack_reflection_sample(texel);
        let turn = (other.normal - own.normal) / reach;
        let is_alike = abs(other.roughness - own.roughness) < 0.2 && all(other.albedo >= 0.02 * own.albedo)
            && texel.w != 0u;
        let weight = select(0.0, saturate(1.0 - dot(turn, turn)), is_alike);
        let level = luminance(other.incoming);
        sum += weight * vec4f(other.incoming, 1.0);
        moments += weight * vec3f(level * level, other.blur, weight);
        has_missed |= other.has_missed && weight > 0.0;
    }
    let mean = sum.rgb / sum.w;
    let blur = moments.y / sum.w;
    let samples = sum.w * sum.w / moments.z;
    let assumed = min(ASSUMED_DEVIATION.x * own.roughness * own.roughness, ASSUMED_DEVIATION.y) * luminance(mean);
    let deviation = sqrt(max(moments.x / sum.w - luminance(mean) * luminance(mean), assumed * assumed));
    return Mean(mix(own.incoming, mean, blur), deviation, mix(1.0, samples, blur * blur), has_missed);
}

fn largest_sharp_step(pixel: vec2i, own: ReflectionSample) -> f32 {
    var most = 0.0;
    var side = vec2i(1, 0);
    for (var turn = 0; turn < 4; turn++) {
        let texel = sample_beside(pixel + side);
        most = max(most, select(abs(unpack_reflection_sample(texel).sharp - own.sharp), 0.0, texel.w == 0u));
        side = vec2i(-side.y, side.x);
    }
    return most;
}

// Returns whether the fragment is queued for the second pass, which needs its radiance as it is.
fn refine(fragment: Fragment, own: ReflectionSample, mean: Mean, color: vec3f) -> bool {
    let carried = threshold_at(fragment.pixel);
    let threshold = max(select(carried, plain_threshold(luminance(color)), carried == 0.0), 1e-6);
    // The patches of a narrow lobe are only a few pixels wide.
    let pattern_error = PATTERN_ERROR * clamp(own.roughness / 0.4, 0.25, 1.0);
    let noise = luminance(own.albedo) * mean.deviation
        * sqrt(max(1.0 / mean.samples - 1.0 / 16.0, 0.0) + pattern_error * pattern_error);
    // Stratified samples gain about as this power of their number.
    let for_noise = pow(max(noise / (DROPPED_NOISE * threshold), 1e-3), 1.3);
    let for_edges = select(
        1u, countOneBits(fragment.samples), largest_sharp_step(vec2i(fragment.pixel), own) > JAGGED_STEP * threshold,
    );
    let wanted = min(
        max(u32(min(for_noise, 8.0) + 0.5), for_edges), min(1u << own.affordable, shading_settings.most_samples),
    );
    if wanted == 1u && !mean.has_missed {
        return false;
    }
    list(number_of(fragment) | (wanted << FRAGMENT_BITS), TRACING_GROUP);
    return true;
}

@compute @workgroup_size(TRACING_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, TRACING_GROUP, lane);
    if slot >= listed_count.count {
        return;
    }
    let fragment = fragment_from(listed_entry(slot));
    let texel = textureLoad(reflection_samples, fragment_texel(fragment), 0);
    let own = unpack_reflection_sample(texel);
    let mean = mean_around(vec2i(fragment.pixel), texel);
    let color = own.color + own.albedo * mean.incoming;
    if IS_FINAL || !refine(fragment, own, mean, color) {
        var clearness = 0.0;
        if HAS_BACKGROUND {
            clearness = textureLoad(traced_clearness, fragment_texel(fragment), 0).x;
        }
        textureStore(
            radiance_out,
            fragment_texel(fragment),
            pack_radiance(Radiance(color, clearness, own.coverage_error, fragment.samples, own.view_slope, 0u)),
        );
    }
}
