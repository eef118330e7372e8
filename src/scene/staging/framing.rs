//! Chooses a camera: it walks into a room, or swings around an object.

use glam::{Quat, Vec3};

use super::room::Room;
use crate::scene::Scene;
use crate::scene::camera_rig::CameraRig;
use crate::scene::ray_caster::{RayCaster, bulk};
use crate::scene::sampling::grid;
use crate::scene::track::Track;

const SECONDS: f64 = 4.0;
const KEYS: usize = 48;

pub(super) fn walk_into(
    room: &Room,
    scene: &Scene,
    caster: &RayCaster,
    fov_y: Option<f64>,
) -> CameraRig {
    let start = room.centre - room.axis * 0.85 * room.behind;
    let target = room.centre + room.axis * room.ahead.max(0.01);
    path(scene, caster, fov_y.unwrap_or(60.0), |share| [start.lerp(target, 0.15 * share), target])
}

/// The object fits a square picture in every pose, and so any wider one.
pub(super) fn swing_around(scene: &Scene, caster: &RayCaster, fov_y: Option<f64>) -> CameraRig {
    const MARGIN: f32 = 1.08; // Empirical: test staging.
    let fov_y = fov_y.unwrap_or(35.0);
    let slope = (fov_y as f32 / 2.0).to_radians().tan() / MARGIN;
    let points = subject(scene, caster);
    let min = points.iter().copied().fold(Vec3::INFINITY, Vec3::min);
    let max = points.iter().copied().fold(Vec3::NEG_INFINITY, Vec3::max);
    let (target, radius) = ((min + max) / 2.0, (min.distance(max) / 2.0).max(1e-6));
    let view = best_view(caster, target, radius, max - min);

    let distance = |turn: Quat| {
        let seen = points.iter().map(|&point| turn.inverse() * (point - target));
        seen.map(|at| at.z + at.x.abs().max(at.y.abs()) / slope).fold(radius, f32::max)
    };
    // Backing away evenly looks calmer than following the outline.
    let first = distance(view.turn(0.0));
    let shares = (1..=8).map(|step| step as f32 / 8.0);
    let growth =
        shares.map(|share| (distance(view.turn(share)) - first) / share).fold(0.0, f32::max);
    path(scene, caster, fov_y, |share| {
        [target + view.turn(share) * Vec3::Z * (first + growth * share), target]
    })
}

/// From positions and targets in the caster's space. The camera rests if the scene moves by itself.
fn path(scene: &Scene, caster: &RayCaster, fov_y: f64, at: impl Fn(f32) -> [Vec3; 2]) -> CameraRig {
    let last = if scene.is_animated() { 0 } else { KEYS };
    let [position, target] = [0, 1].map(|which| {
        let key = |key: usize| {
            let share = key as f64 / KEYS as f64;
            (share * SECONDS, scene.origin + caster.grow(at(share as f32)[which]).as_dvec3())
        };
        Track::linear((0..=last).map(key), scene.origin)
    });
    CameraRig::Path { position, target, fov_y: fov_y.into() }
}

/// The points to keep in view: all of every pose, but for a vast ground or specks far away.
fn subject(scene: &Scene, caster: &RayCaster) -> Vec<Vec3> {
    let [min, max] = bulk(caster);
    let is_near = |point: Vec3| point.distance((min + max) / 2.0) <= 3.0 * min.distance(max);
    let (mut near_area, mut far_upright_area) = (0.0, 0.0);
    for triangle in caster.subject() {
        let area = caster.area_vector(triangle);
        if caster.corners(triangle).into_iter().all(is_near) {
            near_area += area.length();
        } else {
            far_upright_area += area.with_y(0.0).length();
        }
    }
    let still = caster.subject().filter(|&it| !caster.geometry.instance_of(it).moves);
    let still = still.flat_map(|triangle| caster.corners(triangle));
    let mut points: Vec<Vec3> =
        still.filter(|&point| is_near(point) || far_upright_area >= near_area).collect();

    // Evenly spaced moments, so that resampling an animation does not change the picture.
    const MOMENTS: usize = 32;
    const MOVING_TRIANGLES: usize = 8192;
    let moving = caster.geometry.triangles(|it| it.moves);
    for moment in 0..MOMENTS {
        let pose = scene.pose(scene.rig.duration() * moment as f64 / MOMENTS as f64);
        let moving = moving.some(MOVING_TRIANGLES).flat_map(|it| {
            let instance = &scene.geometry.instances[it.instance as usize];
            let stored = scene.geometry.mesh_of(instance);
            stored.mesh.triangles[it.triangle as usize]
                .map(|at| caster.shrink(stored.position(at as usize, instance.placement, &pose)))
        });
        points.extend(moving.filter(|point| point.is_finite()));
    }
    if points.is_empty() { vec![Vec3::ZERO] } else { points }
}

/// Degrees.
#[derive(Clone, Copy)]
struct ViewAngles {
    azimuth: f32,
    elevation: f32,
    swing: f32,
}

impl ViewAngles {
    /// Turns +Z towards the camera, at a share of the film.
    fn turn(self, share: f32) -> Quat {
        let azimuth = self.azimuth + self.swing * share;
        Quat::from_rotation_y(azimuth.to_radians())
            * Quat::from_rotation_x(-self.elevation.to_radians())
    }
}

/// A three-quarter view of the front (+Z), unless another shows far more front faces: a chart is
/// seen head on, a map from above, a box with an open side through that side.
fn best_view(caster: &RayCaster, target: Vec3, radius: f32, size: Vec3) -> ViewAngles {
    let is_flat =
        size.min_element() < 0.2 * (size.element_sum() - size.min_element() - size.max_element());
    let head_on = if is_flat { 1.1 } else { 0.7 };
    let mut views = Vec::new();
    for (side, liking) in [(0.0, 1.0), (90.0, 0.45), (180.0, 0.4), (270.0, 0.35)] {
        views.push((ViewAngles { azimuth: side + 30.0, elevation: 20.0, swing: -60.0 }, liking));
        views.push((ViewAngles { azimuth: side, elevation: 0.0, swing: 12.0 }, liking * head_on));
    }
    views.push((ViewAngles { azimuth: 20.0, elevation: 55.0, swing: -40.0 }, 0.6));
    views.push((ViewAngles { azimuth: 20.0, elevation: -55.0, swing: -40.0 }, 0.1));

    let shown = |view: ViewAngles| {
        let turn = view.turn(0.0);
        let rays = grid(48).map(|at| target + turn * (at * radius).extend(1.01 * radius));
        let hits = rays.filter_map(|from| caster.cast(from, turn * Vec3::NEG_Z));
        let (fronts, backs) = hits.fold((0.0, 0.0_f32), |(fronts, backs), hit| {
            if hit.front { (fronts + 1.0, backs) } else { (fronts, backs + 1.0) }
        });
        (fronts - 0.6 * backs).max(0.1 * (fronts + backs))
    };
    let scored = views.into_iter().map(|(view, liking)| (view, liking * shown(view)));
    let first_best = scored.reduce(|best, next| if next.1 > best.1 { next } else { best });
    first_best.expect("there are views").0
}
