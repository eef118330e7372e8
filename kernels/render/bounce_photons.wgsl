// Flies each queued photon through a few bounces, leaves what each surface reflects at the nearest
// anchor, keeps the path's vertices, and queues the survivors.
// One invocation per photon. The step is the first bounce plus 64 times the bounce to stop before.

#import step
#import render/nearest_anchor
#import render/photon_paths
#import render/queue_filling
#import render/rays

var<storage> flight_count: QueueCount;
var<storage> photons: array<Photon>;
var<storage, read_write> photons_out: array<Photon>;
var vertices_out: texture_storage_2d<rgba32uint, write>;

// As in `src/render/photons.rs`.
const MAX_BOUNCES = 32u;
// A photon plays Russian roulette once its flux falls below this share of the average. A low
// value costs rays, and brings more photons to places that only later bounces reach.
const ROULETTE_BELOW = 0.25;
// A photon's albedo is the texture's mean over a coarse texel, which adds less noise.
const ALBEDO_TEXELS = 8.0;

fn anchor_for(triangle: u32, position: vec3f, normal: vec3f) -> u32 {
    let is_moving = triangle >= photon_settings.first_moving_triangle;
    let end = select(light_trees.moving, light_trees.emitters, is_moving);
    let root = select(select(0u, light_trees.moving, is_moving), end, triangle == NO_TRIANGLE);
    let leaf = nearest_anchor(root, end, position, normal);
    // An anchor that faces away is on the other side of a wall.
    return select(NO_ANCHOR, leaf, leaf != end && dot(representative_of(leaf).normal, normal) > -0.3);
}

// Returns whether the photon flies on.
fn fly(photon: ptr<function, Photon>, bounce: u32, ratio: vec3f) -> bool {
    let path = photon.path;
    let hit = closest_hit(Ray(photon.position, photon.direction, 1e9));
    let has_landed = hit.triangle != NO_TRIANGLE;
    let number = select(0u, hit.triangle, has_landed);
    let triangle = triangle_at(number);
    let point = SurfacePoint(number, saturate(hit.barycentric), dot(photon.direction, face_normal(triangle, false)) > 0.0);
    let normal = face_normal(triangle, point.on_back);
    let position = position_on(triangle, hit.barycentric) + normal * SURFACE_OFFSET;

    // Anchor lights are diffuse, so a highlight's share bounces diffusely too.
    let index = triangle_material(number);
    let material = material_at(index);
    let color = coarse_base_color(index, material, number, hit.barycentric, ALBEDO_TEXELS).rgb;
    let lobes = lobes_from(color, material.specular, material.metallic, 1.0);
    let flux = unpack_color(photon.flux) * min(lobes.diffuse + lobes.specular, vec3f(0.98));

    let dimension = 2u + 3u * bounce;
    let survival = min(max_component(flux) / ROULETTE_BELOW, 1.0);
    let survives = has_landed && halton(path, dimension + 2u) < survival && bounce + 1u < MAX_BOUNCES;
    let place = select(vec2u(ESCAPED, pack_direction(photon.direction)), pack_surface_point(point), has_landed);
    let vertex = PathVertex(place, pack_color(flux), anchor_for(hit.triangle, position, normal), !survives);
    deposit(vertex, path, ratio);
    if bounce < photon_settings.kept_vertices {
        textureStore(vertices_out, vertex_texel(path, bounce), pack_path_vertex(vertex));
    }
    *photon = Photon(position, path, diffuse_direction(normal, halton_pair(path, dimension)), pack_color(flux / max(survival, 1e-20)));
    return survives;
}

@compute @workgroup_size(PHOTON_GROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let slot = queue_slot(group, PHOTON_GROUP, lane);
    if slot >= flight_count.count {
        return;
    }
    var photon = photons[slot];
    let ratio = strength_ratio(source_of(photon.path));
    var bounce = dispatch_step.index & 63u;
    var flies: bool;
    loop {
        flies = fly(&photon, bounce, ratio);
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
