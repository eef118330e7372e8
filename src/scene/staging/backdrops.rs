//! Finds sky domes and painted horizons, which are no part of the subject and shut out no light.

use glam::{Affine3A, Vec3};
use obvhs::aabb::Aabb;

use crate::scene::hierarchy::around;
use crate::scene::sampling::{quantile, quantile_point};
use crate::scene::{PosedGeometry, Role, Scene};

/// A backdrop spans this share of the scene's diagonal, and this many times the subject's radius.
const LEAST_SPAN: f32 = 0.5; // Empirical: test staging.
const LEAST_RADII: f32 = 12.0; // Empirical: test staging.
/// A dome's corners all lie within this share of one distance from its middle.
const ROUNDNESS: f32 = 0.1; // Empirical: test staging.
/// A box's corners do too, so a dome has more triangles than this.
const BOX_TRIANGLES: usize = 24;
const BLACK: f32 = 0.05; // Empirical: test staging.

/// So many triangles of a material say what it is.
const SAMPLED_TRIANGLES: usize = 1 << 16;

fn still_triangles(geometry: &PosedGeometry, material: u32) -> Vec<[Vec3; 3]> {
    let own = geometry.triangles(|it| it.material == material && !it.moves);
    own.some(SAMPLED_TRIANGLES).map(|it| geometry.corners(it)).collect()
}

/// Whether they are mostly floors and ceilings.
fn are_level(triangles: &[[Vec3; 3]]) -> bool {
    let areas = triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).normalize_and_length());
    let level = areas.clone().filter(|(normal, _)| normal.y.abs() > 0.9);
    level.map(|it| it.1).sum::<f32>() > 0.7 * areas.map(|it| it.1).sum::<f32>()
}

/// Whether they are a sphere, or the top of one.
fn are_a_dome(triangles: &[[Vec3; 3]]) -> bool {
    let bounds = around(triangles.as_flattened().iter().copied());
    let radius = 0.5 * bounds.diagonal().x;
    let middle = Vec3::from(bounds.center()).with_y(bounds.max.y - radius);
    let is_on_sphere =
        |corner: &Vec3| (corner.distance(middle) - radius).abs() < ROUNDNESS * radius;
    triangles.len() > BOX_TRIANGLES && triangles.as_flattened().iter().all(is_on_sphere)
}

/// Half of the corners that are not of `material` lie within this distance of their middle.
fn radius_of_the_rest(geometry: &PosedGeometry, material: u32) -> Option<f32> {
    let others = geometry.triangles(|it| it.material != material);
    let points: Vec<Vec3> = others.some(4096).flat_map(|it| geometry.corners(it)).collect();
    let middle = quantile_point(&points, 0.5);
    (!points.is_empty()).then(|| quantile(points.iter().map(|at| at.distance(middle)), 0.5))
}

/// `has_own_light` is whether the scene has point lamps, spot lamps or emitters.
pub(super) fn mark(scene: &mut Scene, has_own_light: bool) {
    let diagonal = scene.bounds[0].as_dvec3().distance(scene.bounds[1].as_dvec3()) as f32;
    let frame = Affine3A::from_scale(Vec3::splat(1.0 / diagonal.max(1e-30)));
    let geometry = PosedGeometry::new(&scene.geometry, &scene.pose(0.0), frame);
    let mut extents = vec![Aabb::empty(); scene.materials.len()];
    for instance in geometry.instances.iter().filter(|it| !it.moves) {
        let extent = &mut extents[instance.material as usize];
        *extent = extent.union(&instance.bounds);
    }
    for ((index, extent), material) in (0..).zip(extents).zip(scene.materials.iter_mut()) {
        let span = extent.diagonal().length();
        if !extent.valid() || span < LEAST_SPAN {
            continue;
        }
        let triangles = still_triangles(&geometry, index);
        // A wall with glowing windows, or a round room with a lamp in it, still has light to reflect.
        let is_black = material.base_color.truncate().max_element() < BLACK;
        let is_picture = material.unlit || (material.emission_map.is_some() && is_black);
        let may_be_sky = material.emission != Vec3::ZERO || !has_own_light;
        if !are_level(&triangles)
            && (is_picture || may_be_sky && are_a_dome(&triangles))
            && radius_of_the_rest(&geometry, index).is_some_and(|it| span > LEAST_RADII * it)
        {
            material.role = Role::Backdrop;
        }
    }
}
