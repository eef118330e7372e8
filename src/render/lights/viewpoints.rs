//! The places that a scene is likely to be seen from: along its camera's path, and wherever a viewer
//! may walk. So no light shifts when viewers come, go or move, unless one finds a room that they missed.

use glam::{Vec2, Vec3};

use crate::render::space::{Eye, Space};
use crate::scene::ray_caster::RayCaster;
use crate::scene::sampling::{Distribution, all_around, quantile, triangle_point};
use crate::scene::{Primitive, Scene};

/// How many there are of each kind, and their share of all importance.
const ON_PATH: (usize, f32) = (12, 0.55); // Empirical: bench buildings.
const BESIDE_PATH: (usize, f32) = (4, 0.1); // Empirical: bench buildings.
const INDOORS: (usize, f32) = (20, 0.27); // Empirical: bench buildings.
const OUTDOORS: (usize, f32) = (8, 0.08); // Empirical: bench buildings.
/// The share that such rooms then take from all of those.
const VISITED: f32 = 0.4; // Empirical: test buildings.
/// Places that are tried for the last two kinds, and the rays that judge each.
const TRIED: usize = 192; // Empirical: bench buildings.
const RAYS: usize = 24; // Empirical: bench buildings.
/// Pictures are up to this wide for their height.
const ASPECT: [u32; 2] = [2, 1];

pub(in crate::render) struct Viewpoint {
    pub position: Vec3,
    /// `None` looks all around.
    eye: Option<Eye>,
    pub share: f32,
}

impl Viewpoint {
    /// The start and the direction of a line of sight, from a point of the unit square.
    pub fn ray(&self, at: Vec2) -> [Vec3; 2] {
        let Some(eye) = self.eye else {
            let y = 2.0 * at.y - 1.0;
            let level = Vec2::from_angle(std::f32::consts::TAU * at.x) * (1.0 - y * y).sqrt();
            return [self.position, Vec3::new(level.x, y, level.y)];
        };
        eye.ray(at * eye.size.as_vec2())
    }
}

/// A place in front of a surface.
struct SurfaceSample {
    position: Vec3,
    is_indoors: bool,
    /// The median distance to what surrounds it.
    room: f32,
}

/// Surfaces are drawn by the square root of their area, with a limit, so that neither a vast ground
/// nor a finely modelled plant takes them all.
fn places(caster: &RayCaster) -> Vec<SurfaceSample> {
    let triangles: Vec<Primitive> = caster.some_triangles(16_384).collect();
    let side = |&triangle: &Primitive| caster.area_vector(triangle).length().sqrt();
    let largest = 4.0 * quantile(triangles.iter().map(side), 0.9);
    let by_side = Distribution::new(triangles.iter().map(|it| side(it).min(largest)));
    let place = |(index, (chosen, _)): (usize, (usize, f32))| {
        let triangle = triangles[chosen];
        let ([a, b, c], at) = (caster.corners(triangle), triangle_point(index));
        let normal = caster.area_vector(triangle).normalize_or(Vec3::Y) * [1.0, -1.0][index % 2];
        let size = side(&triangle).min(largest);
        let start = a + at.x * (b - a) + at.y * (c - a) + 0.01 * size * normal;
        let position =
            start + normal * caster.distance(start, normal).map_or(size, |free| 0.5 * free);
        let distances: Vec<f32> =
            all_around(RAYS).filter_map(|way| caster.distance(position, way)).collect();
        SurfaceSample {
            position,
            is_indoors: 4 * distances.len() >= 3 * RAYS,
            room: quantile(distances, 0.5),
        }
    };
    by_side.spread(TRIED).enumerate().map(place).collect()
}

pub(in crate::render) fn choose(
    scene: &Scene,
    space: &Space,
    caster: &RayCaster,
    visited: &[Vec3],
) -> Vec<Viewpoint> {
    let mut viewpoints = Vec::new();
    for ((count, share), looks_ahead) in [(ON_PATH, true), (BESIDE_PATH, false)] {
        viewpoints.extend((0..count).map(|step| {
            let on_path = scene.camera(scene.duration() * step as f64 / (count - 1) as f64);
            // Every other one goes to the named views, in turn.
            let named = scene.views().iter().cycle().nth(step / 2).filter(|_| step % 2 == 1);
            let camera = named.map_or(on_path, |it| it.1);
            let eye = space.eye(&camera, ASPECT, Vec2::ZERO);
            Viewpoint {
                position: eye.ray(eye.center)[0],
                eye: looks_ahead.then_some(eye),
                share: share / count as f32,
            }
        }));
    }
    let places = places(caster);
    for ((count, share), is_indoors) in [(INDOORS, true), (OUTDOORS, false)] {
        // Gaps within walls and furniture are indoors too, but small.
        let worth = |place: &SurfaceSample| if is_indoors { place.room } else { 1.0 };
        let weights =
            places.iter().map(|it| if it.is_indoors == is_indoors { worth(it) } else { 0.0 });
        viewpoints.extend(Distribution::new(weights).spread(count).map(|(index, _)| Viewpoint {
            position: places[index].position,
            eye: None,
            share: share / count as f32,
        }));
    }
    if !visited.is_empty() {
        viewpoints.iter_mut().for_each(|it| it.share *= 1.0 - VISITED);
    }
    let share = VISITED / visited.len() as f32;
    viewpoints.extend(visited.iter().map(|&position| Viewpoint { position, eye: None, share }));
    viewpoints
}
