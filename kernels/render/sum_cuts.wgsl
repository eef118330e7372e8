// Adds up the clusters whose rays got through. After a pilot cut, it sets the point's tolerance.
// One invocation per point.

#import render/cut_points
#import render/irradiance
#import render/light_tree
#import render/sightlines

const MOST_DAMPING = 0.85;
// In tolerances.
const REAL_CHANGE = 8.0;

var cut_rays: texture_2d<u32>;
var blocked_rays: texture_2d<u32>;
var irradiance_out: texture_storage_2d<rgba32uint, write>;
var<storage, read_write> new_sightlines: array<atomic<u32>>;
// Cuts, their clusters and all shadow rays, each as a low and a high word.
var<storage, read_write> cut_totals: array<atomic<u32>, 6>;

fn add_to_total(total: u32, amount: u32) {
    let before = atomicAdd(&cut_totals[2u * total], amount);
    if before + amount < before {
        atomicAdd(&cut_totals[2u * total + 1u], 1u);
    }
}

// A cut's own error changes from frame to frame too. A change that is no larger than that error is
// let in slowly, which keeps it from flickering, and a real change at once, which leaves no trail.
fn damped(color: vec3f, point: CutPoint) -> vec3f {
    let previous = unpack_halves(point.previous);
    let change = abs(luminance(color - previous.rgb)) / max(point.tolerance, 1e-9);
    return mix(color, previous.rgb, previous.w * MOST_DAMPING * (1.0 - smoothstep(1.0, REAL_CHANGE, change)));
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let slot = batch_slot(id.x);
    if slot >= queue_length() {
        return;
    }
    let point = cut_points[slot];
    let normal = unpack_direction(point.normal);
    let sight = sight_row(point.position, normal);
    var color = vec3f(0.0);
    var direction = vec3f(0.0);
    for (var ray = 0u; ray < point.rays; ray++) {
        let node = textureLoad(cut_rays, vec2u(ray, id.x), 0).x;
        let blocked = textureLoad(blocked_rays, vec2u(ray & (RAY_LANES - 1u), id.x), 0).x >> (ray >> 5u);
        let anchor = representative_of(node);
        let position = receiver_for(node, point.position);
        let intensity = bitcast<f32>(node_texel(node, NODE_CONE).x);
        let group = node_texel(node, NODE_BOX).w >> LINK_BITS;
        let counts = sightlines[sight + group];
        let focus = select(1.0, attention(counts), cut_settings.uses_sightlines != 0u);
        let estimate = focus * intensity * transfer(anchor, position, normal);
        let got_through = (blocked & 1u) == 0u;
        let arriving = select(0.0, select(estimate, point.share, estimate < point.quantum) / focus, got_through);
        if group != 0u && (counts & 0xffffu) < ENOUGH_RAYS {
            atomicAdd(&new_sightlines[sight + group], select(1u, 0x10001u, got_through));
        }
        color += color_of(node) * (arriving / intensity);
        direction += unit_or_zero(anchor.position - position) * arriving;
    }

    add_to_total(2u, point.rays);
    if !is_pilot_step() {
        add_to_total(0u, 1u);
        add_to_total(1u, point.clusters);
        let light = Irradiance(damped(color, point), point.tolerance, direction / max(luminance(color), 1e-20), point.clusters, cut_settings.version);
        textureStore(irradiance_out, vec2u(point.destination & 0xffffu, point.destination >> 16u), pack_irradiance(light));
    } else if point.tolerance == 0.0 {
        // A pilot whose rays are all blocked has not shown that the point is black.
        let estimate = max(luminance(color), 0.5 * point.quantum);
        cut_points[slot].tolerance = fresh_threshold(point.other_light + point.reflectance * estimate) / point.reflectance;
    }
}
