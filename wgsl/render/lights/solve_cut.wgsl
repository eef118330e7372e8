// Finds a point's lightcut, traces its shadow rays, and sums what got through, with a whole workgroup.
// Its lanes first walk its subtrees and then share out the rays, so no list of rays leaves it.

#import render/lights/find_cut
#import render/lights/irradiance
#import render/lights/near_field

// Zeroing the lists of rays would take as long as a cut.
const CLEARS_OWN_WORKGROUP_MEMORY = true;

// A pilot cut has a tolerance that suits a dim, well-exposed picture, and one ray for each lane.
const PILOT_TOLERANCE = 0.15; // Empirical: bench coupling savings.
const PILOT_SPACING = 0.01; // Empirical: bench coupling savings.
const MIN_TOLERANCE = 1e-5;
// A ray's light is summed in this many steps of the largest. A colour channel is at most 14 times
// its luminance, so `MAX_CLUSTERS` rays fit a word.
const SUM_STEPS = 262144.0;
// The weight of the expected light, while the result is within one tolerance of it.
const MOST_DAMPING = 0.5; // Empirical: bench coupling moving.
// In tolerances.
const REAL_CHANGE = 6.0; // Empirical: bench coupling moving.
// The near field: its steps per tolerance, the tolerances in shares of the light that double its rays,
// the most that it returns of a receiver's light, and the mean cosine of its own.
const NEAR_STEPS = 16.0;
const NEAR_DOUBLINGS = vec2f(0.15, 0.06); // Empirical: bench buildings.
const MOST_RETURNED = 0.9;
const NEAR_COSINE = 0.5; // Empirical: bench buildings.
// Its rays cannot tell that the sky or an emitter lights a hit and not the receiver. The anchors can,
// so it is at least this share of what they would have given.
const LEAST_NEAR_FIELD = 0.75; // Empirical: bench buildings.

// Two words for each texel of `visibility_cache`, and a flag for each row that has changed.
var<storage, read_write> new_visibility: array<atomic<u32>>;
var<storage, read_write> changed_rows: array<atomic<u32>>;
// Cuts, their clusters and all shadow rays, each as a low and a high word.
var<storage, read_write> cut_totals: array<atomic<u32>, 6>;

// Colour, direction, bounced luminance, and the luminance that was left to the near field: for
// the pilot cut and for the real one. On the ground, the last is what no shadow has taken anything from.
const SUMS = 8u;
// After them, the two colours of a `NearHit`.
const NEAR_SUMS = 2u * SUMS;
var<workgroup> sums: array<atomic<u32>, NEAR_SUMS + 6u>;

var<private> is_on_ground: bool;
// No point is lifted further off its surface.
const GROUND_REACH = 1e-3;
// On a plain background a single code of blotchiness shows, and most of the ground's rays are quick to miss.
const GROUND_FINENESS = 0.25;

fn lies_on_ground(position: vec3f, normal: vec3f) -> bool {
    if !HAS_GROUND || normal.y < 0.9999 {
        return false;
    }
    sight.is_of_camera = true;
    let hit = closest_hit(Ray(position, -normal, GROUND_REACH));
    sight = Sight();
    return is_hit(hit) && is_ground(instance_at(hit.primitive.instance));
}

fn add_to_total(total: u32, amount: u32) {
    let before = atomicAdd(&cut_totals[2u * total], amount);
    if before + amount < before {
        atomicAdd(&cut_totals[2u * total + 1u], 1u);
    }
}

fn add_to_sums(first: u32, steps: vec3u) {
    atomicAdd(&sums[first], steps.x);
    atomicAdd(&sums[first + 1u], steps.y);
    atomicAdd(&sums[first + 2u], steps.z);
}

fn summed(first: u32) -> vec3u {
    return vec3u(atomicLoad(&sums[first]), atomicLoad(&sums[first + 1u]), atomicLoad(&sums[first + 2u]));
}

// Traces an even choice of `rays` of the cut's. Every lane gets the same result.
fn trace_cut(lane: u32, receiver: CutReceiver, cut: Cut, rays: u32, first_sum: u32) -> Irradiance {
    let per_step = max(cut.largest, 1e-20) / SUM_STEPS;
    let stride = f32(cut.rays) / f32(max(rays, 1u));
    var color = vec3u(0u);
    var direction = vec3i(0);
    var bounced = 0u;
    var near = 0u;
    var has_counted = false;
    for (var ray = lane; ray < rays; ray += CUT_LANES) {
        let node = ray_nodes[u32((f32(ray) + 0.5) * stride)];
        let anchor = representative_of(node);
        let position = receiver_for(node, receiver.position);
        let offset = anchor.position - position;
        let cluster = cluster_at(node);
        let intensity = cluster.intensity;
        let group = cluster.group;
        let rate = sampling_rate_for(receiver, node, cluster);
        let estimate = rate * intensity * transfer(anchor, position, receiver.normal);
        let unshadowed = select(estimate, cut.share, estimate < cut.spacing) / (rate * per_step);
        let counts = ray_counts(receiver.visibility_row, group);
        let counter = 2u * (receiver.visibility_row * VISIBILITY_GROUPS + group);

        // Without shadows, only bounced light is still stopped by walls.
        var passing = vec3f(1.0);
        if HAS_SHADOWS || node < light_trees.emitters {
            passing = transmittance(
                Ray(receiver.position, offset, select(0.9999, ANY_DISTANCE, node >= light_trees.sky)),
            );
        }
        let is_blocked = max_component(passing) < 1e-3;
        if group != 0u && counts.x + counts.y < ENOUGH_RAYS && !is_behind_a_portal(receiver, node, cluster.box) {
            atomicAdd(&new_visibility[counter + u32(!is_blocked)], 1u);
            has_counted = true;
        }
        let left_out = select(
            0.0, near_share(length(offset), receiver.normal, anchor.normal), node < light_trees.emitters,
        );
        let tinted = color_of(node) * passing / intensity;
        let share = select(passing.x, luminance(tinted), HAS_TRANSLUCENCY);
        let unhidden = min(unshadowed, SUM_STEPS);
        let arriving = unhidden * share * (1.0 - left_out);
        near += u32(
            i32(
                unhidden * select(
                    share * left_out, f32(node >= light_trees.emitters), HAS_GROUND && is_on_ground,
                ) + 0.5,
            ),
        );
        color += vec3u(vec3i(tinted * (unhidden * (1.0 - left_out)) + 0.5));
        bounced += select(0u, u32(i32(arriving + 0.5)), node < light_trees.emitters);
        direction += vec3i(unit_or_zero(offset) * arriving);
    }
    if has_counted {
        atomicStore(&changed_rows[receiver.visibility_row], 1u);
    }
    add_to_sums(first_sum, color);
    add_to_sums(first_sum + 3u, bitcast<vec3u>(direction));
    atomicAdd(&sums[first_sum + 6u], bounced);
    atomicAdd(&sums[first_sum + 7u], near);
    workgroupBarrier();
    let steps = vec3f(summed(first_sum));
    let mean_direction = vec3f(bitcast<vec3i>(summed(first_sum + 3u))) / max(luminance(steps), 1.0);
    return Irradiance(steps * (per_step * stride), mean_direction, 0.1 * log2(f32(max(cut.clusters, 1u))));
}

// A cut's own error changes each time too. A change that is no larger than that error is let in
// slowly, which keeps it from flickering, and a real change at once, which leaves no trail.
fn damped(color: vec3f, expected: u32, tolerance: f32) -> vec3f {
    let innovation = abs(luminance(color - unpack_color(expected))) / max(tolerance, 1e-9);
    let weight = f32(expected != 0u) * MOST_DAMPING * (1.0 - smoothstep(1.0, REAL_CHANGE, innovation));
    return mix(color, unpack_color(expected), weight);
}

// `light` with that of the near field. Tight tolerances get more rays.
fn with_near_field(lane: u32, receiver: CutReceiver, light: vec3f, tolerance: f32) -> vec3f {
    let rays = 16u << dot(vec2u(vec2f(tolerance) < NEAR_DOUBLINGS * luminance(light)), vec2u(1u));
    let per_step = max(tolerance, MIN_TOLERANCE) / NEAR_STEPS;
    for (var ray = lane; ray < rays && near_field() > 0.0 && !(HAS_GROUND && is_on_ground); ray += CUT_LANES) {
        let spiral = vec2f((f32(ray) + 0.5) / f32(rays), fract(f32(ray) * 0.618034));
        let hit = trace_near_field(receiver.position, receiver.normal, spiral);
        if max_component(hit.returned) > 0.0 {
            add_to_sums(NEAR_SUMS, vec3u(hit.returned * SUM_STEPS));
            add_to_sums(NEAR_SUMS + 3u, vec3u(min(hit.reflected / per_step, vec3f(64.0 * SUM_STEPS))));
        }
    }
    workgroupBarrier();
    let returned = min(vec3f(summed(NEAR_SUMS)) / (SUM_STEPS * f32(rays)), vec3f(MOST_RETURNED));
    return (light + vec3f(summed(NEAR_SUMS + 3u)) * (per_step / f32(rays))) / (1.0 - returned);
}

// Every lane gets the same result. A point without a tolerance `needs_pilot`. That is apart from the
// point so that WGSL can tell that all lanes agree on it.
fn solve_cut(lane: u32, point: CutPoint, needs_pilot: bool) -> CutResult {
    if lane < NEAR_SUMS + 6u {
        atomicStore(&sums[lane], 0u);
    }
    let texel = unpack_destination(point.destination);
    let normal = unpack_direction(point.normal);
    // Neighbours get unlike phases, which moves the error to frequencies that the quantiser drops.
    let phase = unit_float(texel.x * 3242174889u + texel.y * 2447445414u + lane * 2654435769u);
    let receiver = CutReceiver(
        point.position, normal, visibility_row(point.position, normal), phase, largest_portals(point.position, normal),
    );
    let given = unpack_bfloats(point.tolerance_and_replaced);
    let shown = unpack_bfloats(point.reflectance_and_other_light);

    is_on_ground = lies_on_ground(point.position, normal);
    let fineness = select(1.0, GROUND_FINENESS, HAS_GROUND && is_on_ground);
    var tolerance = given.x;
    var is_pilot = needs_pilot;
    var rays = 0u;
    var cut: Cut;
    var light: Irradiance;
    loop {
        cut = find_cut(
            lane,
            receiver,
            select(max(tolerance * fineness, MIN_TOLERANCE) * cut_settings.split_above, PILOT_TOLERANCE, is_pilot),
            select(tolerance * fineness * cut_settings.share_below, PILOT_SPACING, is_pilot),
        );
        let traced = min(cut.rays, select(MAX_CLUSTERS, CUT_LANES, is_pilot));
        light = trace_cut(lane, receiver, cut, traced, select(SUMS, 0u, is_pilot));
        rays += traced;
        if !is_pilot {
            break;
        }
        // A pilot whose rays are all blocked has not shown that the point is black.
        tolerance = fresh_threshold(
            shown.y + shown.x * max(
                luminance(light.color), 0.5 * PILOT_SPACING * max(f32(cut.rays) / f32(CUT_LANES), 1.0),
            ),
        ) / shown.x;
        is_pilot = false;
    }
    if lane == 0u {
        add_to_total(0u, 1u);
        add_to_total(1u, cut.clusters);
        add_to_total(2u, rays);
    }
    let direct = luminance(light.color) * (
        1.0 - f32(atomicLoad(&sums[SUMS + 6u])) / max(luminance(vec3f(summed(SUMS))), 1.0)
    );
    var whole = with_near_field(lane, receiver, light.color, tolerance);
    let from_anchors = f32(atomicLoad(&sums[SUMS + 7u])) * max(cut.largest, 1e-20) / SUM_STEPS;
    let missing = max(LEAST_NEAR_FIELD * from_anchors - luminance(whole - light.color), 0.0);
    whole *= 1.0 + missing / max(luminance(whole), 1e-20);
    let near = 1.0 - luminance(light.color) / max(luminance(whole), 1e-20);
    light.direction = mix(light.direction, NEAR_COSINE * normal, near);
    if HAS_GROUND && is_on_ground {
        // See `render/view/ground`.
        whole = vec3f(direct, direct, from_anchors);
    }
    light.color = damped(whole, point.expected, tolerance);
    let bounced = select(0.0, 1.0 - direct / luminance(whole), luminance(whole) > 0.0);
    return CutResult(
        light, tolerance, given.y, shown.x, select(bounced, 0.0, HAS_GROUND && is_on_ground), cut_settings.frame,
    );
}
