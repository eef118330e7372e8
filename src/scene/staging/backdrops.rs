//! Finds sky domes and painted horizons, which are no part of the subject and shut out no light.

use glam::Vec3;

use crate::scene::probe::{quantile, quantile_point};
use crate::scene::{Role, Scene, Triangle};

/// A backdrop spans this share of the scene's diagonal, and this many times the subject's radius.
const LEAST_SPAN: f32 = 0.5; // Empirical: test staging.
const LEAST_RADII: f32 = 12.0; // Empirical: test staging.
/// A dome's corners all lie within this share of one distance from its middle.
const ROUNDNESS: f32 = 0.1; // Empirical: test staging.
/// A box's corners do too, so a dome has more triangles than this.
const BOX_TRIANGLES: usize = 24;
const BLACK: f32 = 0.05; // Empirical: test staging.

/// All still triangles of one material.
struct MaterialGroup {
    low: Vec3,
    high: Vec3,
    triangles: usize,
    area: f32,
    /// Of floors and ceilings.
    level_area: f32,
}

fn still_triangles(scene: &Scene) -> &[Triangle] {
    &scene.geometry.triangles[..scene.geometry.still_triangles]
}

fn corners(scene: &Scene, triangle: &Triangle) -> [Vec3; 3] {
    triangle.vertices.map(|vertex| scene.geometry.vertices[vertex as usize].position)
}

fn parts(scene: &Scene) -> Vec<MaterialGroup> {
    let empty = |_| MaterialGroup {
        low: Vec3::INFINITY,
        high: Vec3::NEG_INFINITY,
        triangles: 0,
        area: 0.0,
        level_area: 0.0,
    };
    let mut parts: Vec<MaterialGroup> = scene.materials.iter().map(empty).collect();
    for triangle in still_triangles(scene) {
        let (part, [a, b, c]) = (&mut parts[triangle.material as usize], corners(scene, triangle));
        let (normal, area) = (b - a).cross(c - a).normalize_and_length();
        part.low = part.low.min(a).min(b).min(c);
        part.high = part.high.max(a).max(b).max(c);
        part.triangles += 1;
        part.area += area;
        part.level_area += if normal.y.abs() > 0.9 { area } else { 0.0 };
    }
    parts
}

/// Whether it is a sphere, or the top of one.
fn is_dome(scene: &Scene, material: u32, part: &MaterialGroup) -> bool {
    let radius = 0.5 * (part.high.x - part.low.x);
    let middle = part.low.midpoint(part.high).with_y(part.high.y - radius);
    let is_on_sphere = |corner: Vec3| (corner.distance(middle) - radius).abs() < ROUNDNESS * radius;
    let mut own = still_triangles(scene).iter().filter(|triangle| triangle.material == material);
    part.triangles > BOX_TRIANGLES
        && own.all(|triangle| corners(scene, triangle).into_iter().all(is_on_sphere))
}

/// Half of the corners that are not of `material` lie within this distance of their middle.
fn radius_of_the_rest(scene: &Scene, material: u32) -> Option<f32> {
    let others = || scene.geometry.triangles.iter().filter(|it| it.material != material);
    let some = others().step_by(others().count() / 4096 + 1);
    let positions = scene.geometry.positions(&scene.pose(0.0));
    let points: Vec<Vec3> =
        some.flat_map(|it| it.vertices.map(|at| positions[at as usize])).collect();
    let middle = quantile_point(&points, 0.5);
    (!points.is_empty()).then(|| quantile(points.iter().map(|at| at.distance(middle)), 0.5))
}

/// `has_own_light` is whether the scene has point lamps, spot lamps or emitters.
pub(super) fn mark(scene: &mut Scene, has_own_light: bool) {
    let diagonal = scene.bounds[0].distance(scene.bounds[1]);
    for (index, part) in (0..).zip(parts(scene)) {
        let material = &scene.materials[index as usize];
        let span = part.low.distance(part.high);
        if part.triangles == 0 || span < LEAST_SPAN * diagonal || part.level_area > 0.7 * part.area
        {
            continue;
        }
        // A wall with glowing windows, or a round room with a lamp in it, still has light to reflect.
        let is_black = material.base_color.truncate().max_element() < BLACK;
        let is_picture = material.unlit || (material.emission_map.is_some() && is_black);
        let may_be_sky = material.emission != Vec3::ZERO || !has_own_light;
        if (is_picture || may_be_sky && is_dome(scene, index, &part))
            && radius_of_the_rest(scene, index).is_some_and(|radius| span > LEAST_RADII * radius)
        {
            scene.materials[index as usize].role = Role::Backdrop;
        }
    }
}
