// Flies each queued photon through a few bounces, leaves what each surface reflects at the nearest
// anchor, keeps the path's vertices, and queues the survivors.
// One invocation per photon. The step is the first bounce plus 64 times the bounce to stop before.

#import faults
#import step
#import render/lights/nearest_anchor
#import render/lights/portals
#import render/lights/photon_paths
#import queue_filling
#import render/surface/transmittance

var<storage> flight_count: QueueCount;
var<storage> photons: array<Photon>;
var<storage, read_write> photons_out: array<Photon>;
var vertices_out: texture_storage_2d<rgba32uint, write>;
// Packed `SurfacePoint`s.
var landings_out: texture_storage_2d<rgba32uint, write>;

pub const MAX_BOUNCES: u32 = 32;
// A photon plays Russian roulette once its flux falls below this share of what it was. A low
// value costs rays, and brings more photons to places that only later bounces reach.
// Such are the rooms behind one with a window.
const ROULETTE_BELOW = 0.35;
const ROULETTE_BELOW_WITH_PORTALS = 0.12;
// Anchors that a photon tries before its light is dropped.
const ANCHOR_ATTEMPTS = 2u; // Empirical: bench buildings.

// Light must not pass a wall on its way to the anchor. Both ends are lifted over a curved surface.
fn is_within_sight(anchor: Anchor, position: vec3f, normal: vec3f) -> bool {
    let lift = min(0.3 * distance(anchor.position, position), anchor.radius);
    let start = position + lift * normal;
    return dot(anchor.normal, normal) > -0.3
        && !any_hit(Ray(start, anchor.position + lift * anchor.normal - start, 1.0));
}

fn anchor_for(hit: Hit, position: vec3f, normal: vec3f) -> u32 {
    let is_moving = instance_has(instance_at(hit.primitive.instance), INSTANCE_HAS_MOVING_ANCHORS);
    let end = select(light_trees.moving, light_trees.emitters, is_moving);
    let root = select(select(0u, light_trees.moving, is_moving), end, !is_hit(hit));
    var around = position;
    var leaf: u32;
    var is_found: bool;
    for (var attempt = 1u;; attempt++) {
        leaf = nearest_anchor(root, end, around, normal);
        let anchor = representative_of(leaf);
        is_found = leaf != end && is_within_sight(anchor, position, normal);
        if is_found || leaf == end || attempt == ANCHOR_ATTEMPTS {
            break;
        }
        // Further from the one that was hidden, along the surface.
        let away = position - anchor.position;
        around += 2.0 * (away - normal * dot(away, normal));
    }
    return select(NO_ANCHOR, leaf, is_found);
}

// Where a photon lands, and the factor on its flux. It passes what is translucent by chance.
struct Landing {
    hit: Hit,
    gain: vec3f,
}

fn land(start: Ray, seed: u32) -> Landing {
    if !HAS_TRANSLUCENCY {
        return Landing(closest_hit(start), vec3f(1.0));
    }
    var ray = start;
    var landing = Landing(Hit(), vec3f(1.0));
    for (var layer = 1u;; layer++) {
        landing.hit = closest_hit(ray);
        let hit = landing.hit;
        if !is_translucent(hit) || layer == MOST_SHADING_LAYERS {
            break;
        }
        let share = transmitted_at(ray, hit);
        let chance = max_component(share);
        let goes_on = unit_float(hash(seed + layer)) < chance;
        landing.gain *= select(vec3f(1.0 / max(1.0 - chance, 1e-6)), share / max(chance, 1e-6), goes_on);
        ray = beyond(ray, hit);
        if !goes_on {
            break;
        }
    }
    return landing;
}

// Returns whether the photon flies on.
fn fly(photon: ptr<function, Photon>, bounce: u32, ratio: vec3f, is_daylight: bool) -> bool {
    let path = photon.path;
    let direction = unpack_direction(photon.direction);
    let landing = land(Ray(photon.position, direction, 1e9), hash(hash(path) + bounce));
    let hit = landing.hit;
    let has_landed = is_hit(hit);
    let triangle = triangle_at(hit.primitive);
    let point = SurfacePoint(
        hit.primitive, saturate(hit.barycentric), dot(direction, face_normal(triangle, false)) > 0.0,
    );
    let normal = face_normal(triangle, point.on_back);
    let position = select(
        photon.position + ANY_DISTANCE * direction, lifted_position(triangle, hit.barycentric, normal), has_landed,
    );
    let albedo = min(landing.gain * bounced_color(triangle, hit.barycentric), vec3f(0.98));
    let flux = select(vec3f(0.0), unpack_flux(photon.flux) * albedo, has_landed);
    let has_portals = HAS_PORTALS && portal_count() != 0u;
    let dimension = 2u + 3u * bounce;
    let survival = min(
        max_component(flux) / max(
            select(ROULETTE_BELOW, ROULETTE_BELOW_WITH_PORTALS, has_portals) * photon.full_flux, 1e-30,
        ),
        1.0,
    );
    let survives = has_landed && halton(path, dimension + 2u) < survival && bounce + 1u < MAX_BOUNCES;
    let anchor = anchor_for(hit, position, normal);
    var taken = flux;
    if anchor != NO_ANCHOR && is_daylight {
        let most = bitcast<f32>(node_texel(anchor, NODE_COLOR).w);
        taken *= select(1.0, most / max_component(flux), max_component(flux) > most);
    }
    let vertex = PathVertex(position, pack_flux(taken), anchor, !survives);
    deposit(vertex, path, ratio);
    if bounce < photon_settings.kept_vertices {
        textureStore(vertices_out, path_texel(path, bounce), pack_path_vertex(vertex));
    }
    if bounce < photon_settings.surveyed_bounces {
        textureStore(landings_out, path_texel(path, bounce), pack_surface_point(point));
    }
    let random = halton_pair(path, dimension);
    var next = vec4f(diffuse_direction(normal, random), 1.0);
    // Only once: at each bounce, the photons that are not aimed gain flux.
    if has_portals && is_daylight && bounce == 0u {
        next = bounce_towards_portals(position, normal, random);
    }
    *photon = Photon(
        position,
        path,
        pack_direction(next.xyz),
        pack_flux(flux * (next.w / max(survival, 1e-20))),
        photon.full_flux * next.w,
    );
    return survives;
}

@compute @workgroup_size(PHOTON_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, PHOTON_GROUP, lane);
    if slot >= flight_count.count {
        return;
    }
    var photon = photons[slot];
    let source = source_of(photon.path);
    let ratio = strength_ratio(source);
    var bounce = dispatch_step.index & 63u;
    var flies: bool;
    loop {
        flies = fly(&photon, bounce, ratio, source.targets != 0u);
        continuing {
            bounce++;
            break if !flies || bounce == dispatch_step.index >> 6u;
        }
    }
    if flies {
        photons_out[take_slots(1u, PHOTON_GROUP)] = photon;
    }
    check_loop_budget();
}
