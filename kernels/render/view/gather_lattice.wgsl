// Interpolates between a tile's records at the lattice points, and finds how much the records that
// were computed since the view's last frame have changed the light there.
// One invocation per 2x2 points, which lie in one tile and so read its records once between them.

#import render/view/lattice
#import render/view/visibility
#import render/view/tile_lists

// A packed `Irradiance`, and in view space the depth and the normal as four bytes.
var lattice_out: texture_storage_2d<rgba32uint, write>;
// In tolerances.
var lattice_changes_out: texture_storage_2d<r32float, write>;

// Below this weight, no record stands for a point.
const NO_WEIGHT = 1e-4;
// The change where there was no record before.
const UNKNOWN_CHANGE = 2.0;

// In pixels: how far it may lie outside its triangle.
const LATTICE_SLIP = 4.0;

// The background has no normal.
fn receiver_at(point: vec2u) -> Receiver {
    let pixel = lattice_pixel(point);
    var surface = surface_at(fragment_at(pixel, false).primitive, vec2f(vec2i(pixel)) + 0.5);
    // Readers find it again from its depth alone, so it stays on the pixel's ray if it can.
    let on_ray = lifted_position(surface.triangle, surface.crossing[0], surface.face_normal);
    let is_near = distance(on_ray, surface.position) < LATTICE_SLIP * pixel_size_around(on_ray);
    surface.position = select(surface.position, on_ray, is_near);
    var receiver = receiver_from(surface, pixel);
    receiver.normal *= f32(!surface.is_background);
    return receiver;
}

fn store(point: vec2u, sum: Blend, receiver: Receiver, change: f32) {
    textureStore(
        lattice_out,
        point,
        vec4u(pack_blend(sum), bitcast<u32>(receiver.position.z), pack4x8snorm(vec4f(receiver.normal, 0.0))),
    );
    textureStore(lattice_changes_out, point, vec4f(change));
}

@compute @workgroup_size(8, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let corner = 2u * id.xy;
    if any(corner >= textureDimensions(lattice_out)) {
        return;
    }
    let points = array(corner, corner + vec2u(1u, 0u), corner + vec2u(0u, 1u), corner + 1u);
    let receivers = array(
        receiver_at(points[0]), receiver_at(points[1]), receiver_at(points[2]), receiver_at(points[3]),
    );
    let middle = vec2f(vec2i(LATTICE_STEP * points[3]));

    var sums: array<Blend, 4>;
    // For the four points, weighted: luminance, the same as it was, that sum's weight, and tolerance.
    var moments = mat4x4f();
    // From records on things too thin for the lattice to meet.
    var missed_change = 0.0;
    let first = first_entry(tile_of(lattice_pixel(corner)));
    var entry = tile_entry(first, 0u);
    for (var index = 1u; entry != 0u; index++) {
        let result = result_of(~entry);
        let splat = splat_of(~entry);
        let weights = vec4f(
            record_weight(splat, receivers[0]),
            record_weight(splat, receivers[1]),
            record_weight(splat, receivers[2]),
            record_weight(splat, receivers[3]),
        );
        sums[0] = blended(sums[0], result.light, weights.x);
        sums[1] = blended(sums[1], result.light, weights.y);
        sums[2] = blended(sums[2], result.light, weights.z);
        sums[3] = blended(sums[3], result.light, weights.w);

        let level = luminance(result.light.color);
        let is_unseen = ((cache_settings.frame - result.frame) & 0xffffu) < cache_settings.unseen_frames;
        let before = select(level, result.replaced, is_unseen);
        let is_new = is_unseen && before == 0.0;
        moments += mat4x4f(weights * level, weights * before, weights * f32(!is_new), weights * result.tolerance);
        let is_missed = all(weights < vec4f(NO_WEIGHT))
            && all(abs(splat.pixel - middle) < vec2f(f32(LATTICE_STEP + 1u)));
        let change = select(abs(level - before) / max(result.tolerance, 1e-9), UNKNOWN_CHANGE, is_new);
        missed_change = max(missed_change, select(0.0, change * splat.presence, is_missed));
        entry = tile_entry(first, index);
    }
    let totals = vec4f(sums[0].color.w, sums[1].color.w, sums[2].color.w, sums[3].color.w);
    let earlier = moments[1] * (totals / max(moments[2], vec4f(1e-30)));
    // A record remembers only its last change, so a view that has missed several assumes more.
    let changes = max(abs(moments[0] - earlier) / max(moments[3], vec4f(1e-30)), vec4f(missed_change))
        * cache_settings.unseen_changes;
    // Rounding must not add up to a change.
    let certain = select(changes, vec4f(0.0), changes < vec4f(0.01));
    store(points[0], sums[0], receivers[0], certain.x);
    store(points[1], sums[1], receivers[1], certain.y);
    store(points[2], sums[2], receivers[2], certain.z);
    store(points[3], sums[3], receivers[3], certain.w);
}
