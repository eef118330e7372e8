// Flies each photon to its next surface, notes what that reflects, and queues the survivors.
// One invocation per photon, and one step per bounce.

#import faults
#import step
#import render/rays
#import render/photons

// For each bounce, the photons that fly, in workgroups of 64.
var<storage> flights: array<QueueCount>;
var<storage> photons: array<Photon>;
var<storage, read_write> next_flights: array<QueueCounter>;
var<storage, read_write> photons_out: array<Photon>;
var<storage, read_write> landings_out: array<Landing>;

// A photon plays Russian roulette once its flux falls below this share of the average. A low
// value costs rays, and brings more photons to places that only later bounces reach.
const ROULETTE_BELOW = 0.25;
// A photon's albedo is the texture's mean over a coarse texel, which adds less noise.
const ALBEDO_TEXELS = 8.0;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let bounce = dispatch_step.index;
    if id.x >= flights[bounce].count {
        return;
    }
    let photon = photons[id.x];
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
    let flux = photon.flux * min(lobes.diffuse + lobes.specular, vec3f(0.98));
    landings_out[id.x] = Landing(position, select(0u, pack_direction(normal), has_landed), flux, photon.path, pack_surface_point(point));

    let dimension = 2u + 3u * bounce;
    let survival = min(max_component(flux) / ROULETTE_BELOW, 1.0);
    if has_landed && halton(photon.path, dimension + 2u) < survival {
        let slot = atomicAdd(&next_flights[bounce + 1u].count, 1u);
        if (slot & 63u) == 0u {
            atomicAdd(&next_flights[bounce + 1u].workgroups, 1u);
        }
        photons_out[slot] = Photon(position, photon.path, diffuse_direction(normal, halton_pair(photon.path, dimension)), flux / survival);
    }
    check_loop_budget();
}
