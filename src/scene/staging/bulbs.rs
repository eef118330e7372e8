//! Finds the bulbs and closed shades around lamps, which their light must pass.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use glam::{Quat, Vec3};

use super::meter;
use crate::scene::ray_caster::{Hit, RayCaster};
use crate::scene::sampling::{all_around, quantile};
use crate::scene::{Instance, InstanceId, Light, Material, Primitive, Role, Scene, StoredMesh};

const RAYS: usize = 128;
/// A bulb, within a globe, within a lantern.
const LAYERS: usize = 3;
/// The share of a lamp's rays that must end on it. A shade that glows or is translucent may be open,
/// but a plane takes only half. An opaque shade is meant to stop light, unless it would stop all.
const GLOWING_COVER: f32 = 0.6; // Empirical: test staging.
const OPAQUE_COVER: f32 = 0.97; // Empirical: test staging.
/// The space around a bulb is at least this many of its radii. A room has less.
const LEAST_CLEARANCE: f32 = 6.0; // Empirical: test staging.
/// An opaque bulb that stands outdoors is told from a hut by being this round.
const ROUNDNESS: f32 = 1.25; // Empirical: test staging.

fn lets_light_out(material: &Material) -> bool {
    material.emission != Vec3::ZERO || material.is_translucent() || material.unlit
}

/// Directions spread over all that a lamp shines on, and its position.
fn rays_of(light: Light) -> Option<(Vec3, Vec<Vec3>)> {
    match light {
        Light::Point { position, .. } => Some((position, all_around(RAYS).collect())),
        Light::Spot { position, direction, cos_outer, .. } => {
            let narrowed = all_around(RAYS).map(|way| {
                let y = 1.0 - 0.5 * (1.0 - way.y) * (1.0 - cos_outer);
                let level = way.with_y(0.0).normalize_or_zero() * (1.0 - y * y).max(0.0).sqrt();
                Quat::from_rotation_arc(Vec3::Y, direction) * level.with_y(y)
            });
            Some((position, narrowed.collect()))
        }
        Light::Directional { .. } => None,
    }
}

/// What encloses a lamp.
struct Shell {
    triangles: Vec<Primitive>,
    furthest: f32,
    /// Otherwise it is a room, or has another shell close around it.
    is_bulb: bool,
}

/// The first shell beyond a distance of `start`. No bulb holds one of the `eyes`.
fn shell_around(
    scene: &Scene,
    caster: &RayCaster,
    light: Light,
    start: f32,
    eyes: &[Vec3],
) -> Option<Shell> {
    let (position, ways) = rays_of(light)?;
    let lamp = caster.shrink(position);
    let material = |triangle: Primitive| caster.material(triangle) as u32;
    let cast = |way: Vec3| {
        let hit = caster.cast(lamp + start * way, way)?;
        Some((way, Hit { distance: start + hit.distance, ..hit }))
    };
    let mut hits: Vec<(Vec3, Hit)> = ways.into_iter().filter_map(cast).collect();
    let radius = quantile(hits.iter().map(|(_, hit)| hit.distance), 0.3);
    hits.retain(|(_, hit)| hit.distance < 0.8 * LEAST_CLEARANCE * radius);
    let glows =
        |(_, hit): &(Vec3, Hit)| lets_light_out(&scene.materials[material(hit.triangle) as usize]);
    let is_glowing =
        hits.iter().filter(|it| glows(it)).count() as f32 >= GLOWING_COVER * RAYS as f32;
    if is_glowing {
        hits.retain(glows);
    } else if (hits.len() as f32) < OPAQUE_COVER * RAYS as f32 {
        return None;
    }

    let furthest = quantile(hits.iter().map(|(_, hit)| hit.distance), 1.0);
    if LEAST_CLEARANCE * radius > 0.5 || eyes.iter().any(|eye| eye.distance(lamp) < furthest) {
        return None;
    }

    // Twice its distance is past the thickness of any wall. The caster's scene has a diagonal of 1.
    let beyond = |(way, hit): &(Vec3, Hit)| caster.distance(lamp + 2.0 * hit.distance * *way, *way);
    let surroundings: Vec<Option<f32>> = hits.iter().map(beyond).collect();
    let clearance = quantile(surroundings.iter().map(|free| free.unwrap_or(0.5)), 0.5);
    let is_indoors = 4 * surroundings.iter().flatten().count() >= 3 * hits.len();
    let is_bulb = clearance > LEAST_CLEARANCE * radius
        && (is_glowing || is_indoors || furthest < ROUNDNESS * radius);

    let materials: BTreeSet<u32> = hits.iter().map(|(_, hit)| material(hit.triangle)).collect();
    let is_within = |triangle: &Primitive, reach: f32| {
        caster.corners(*triangle).iter().all(|corner| corner.distance(lamp) < reach)
    };
    // A wall that a fitting is mounted on stays, since it reaches much further.
    let met = hits
        .iter()
        .map(|(_, hit)| hit.triangle)
        .filter(|it| is_glowing || is_within(it, 2.0 * furthest));
    let near = caster.geometry.triangles(|it| {
        let gap = lamp.distance(lamp.clamp(it.bounds.min.into(), it.bounds.max.into()));
        materials.contains(&it.material) && gap < 1.5 * furthest
    });
    let between = near.some(usize::MAX).filter(|it| is_within(it, 1.5 * furthest));
    Some(Shell { triangles: met.chain(between).collect(), furthest, is_bulb })
}

/// Gives bulbs a material of their own, which casts no shadow.
pub(super) fn mark(scene: &mut Scene, caster: &mut RayCaster, has_camera: bool) {
    let moments =
        (0..=16).filter(|_| has_camera).map(|step| scene.duration() * f64::from(step) / 16.0);
    let eyes: Vec<Vec3> = moments.map(|seconds| meter::eye(scene, caster, seconds)).collect();
    let mut found: BTreeMap<u32, BTreeSet<u32>> = BTreeMap::new();
    for light in scene.pose(0.0).lights {
        let (mut start, mut inner) = (0.0, Vec::new());
        for _ in 0..LAYERS {
            let Some(shell) = shell_around(scene, caster, light, start, &eyes) else { break };
            start = 1.001 * shell.furthest;
            inner.extend(shell.triangles);
            if !shell.is_bulb {
                continue;
            }
            for triangle in inner.drain(..) {
                caster.pass_through(triangle);
                found.entry(triangle.instance).or_default().insert(triangle.triangle);
            }
        }
    }
    if !found.is_empty() {
        split_off(scene, found);
        *caster = RayCaster::new(scene);
    }
}

/// Makes instances of their own of the bulbs' triangles, which are listed by instance.
fn split_off(scene: &mut Scene, bulbs: BTreeMap<u32, BTreeSet<u32>>) {
    let geometry = Arc::make_mut(&mut scene.geometry);
    // Like fittings go on sharing their meshes and materials.
    let (mut materials, mut halves) = (HashMap::new(), HashMap::new());
    for (number, triangles) in bulbs {
        let instance = geometry.instances[number as usize];
        if !scene.materials[instance.material as usize].casts_shadows() {
            continue;
        }
        let material = *materials.entry(instance.material).or_insert_with(|| {
            let original = scene.materials[instance.material as usize].clone();
            scene.materials.push(Material { role: Role::Bulb, ..original });
            scene.materials.len() as u32 - 1
        });
        let whole = Arc::clone(geometry.mesh_of(&instance));
        if triangles.len() == whole.mesh.triangles.len() {
            geometry.instances[number as usize].material = material;
            continue;
        }
        let split = |(_, triangles): &(u32, BTreeSet<u32>)| {
            [false, true].map(|is_bulb| {
                let own = (0..).zip(&whole.mesh.triangles);
                let own = own.filter(|it| triangles.contains(&it.0) == is_bulb).map(|it| *it.1);
                let half = whole.mesh.with_triangles(own.collect());
                geometry.add_mesh(StoredMesh::new(half, whole.is_placed))
            })
        };
        let [rest, mesh] = *halves.entry((instance.mesh, triangles)).or_insert_with_key(split);
        geometry.instances[number as usize].mesh = rest;
        let id = InstanceId(geometry.instances.len() as u64);
        geometry.instances.push(Instance { id, mesh, material, ..instance });
    }
    geometry.drop_unused_meshes();
}
