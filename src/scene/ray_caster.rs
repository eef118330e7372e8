//! Casts a few rays on the host, to learn the shape of a scene.

use std::collections::HashSet;
use std::sync::Arc;

use glam::{Affine3A, Vec2, Vec3};

use super::posed::{PosedInstance, Triangles};
use super::sampling::quantile_point;
use super::{Alpha, PosedGeometry, Primitive, Role, Scene};

/// A walk over all triangles takes an even choice of this many, if instances make them more.
const MOST_VISITED: usize = 1 << 22;

/// Its space is the scene's, shrunk to about the cube from -1 to 1. That makes every decision the
/// same in any unit of length.
pub(crate) struct RayCaster {
    pub geometry: Arc<PosedGeometry>,
    /// What rays pass through: whole instances, and single triangles.
    is_clear: Vec<bool>,
    passed: HashSet<Primitive>,
    /// The triangles that are no backdrop, ground or softbox.
    subject: Triangles,
    centre: Vec3,
    /// The scene's units in one of the caster's.
    pub scale: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub triangle: Primitive,
    pub distance: f32,
    /// Just off the surface, on the side that the ray came from.
    pub point: Vec3,
    /// On that same side.
    pub normal: Vec3,
    pub front: bool,
}

/// How far a ray starts from the surface that it leaves.
pub(crate) const GAP: f32 = 2e-6;

impl RayCaster {
    /// At time zero, and so that the scene's bounds have a diagonal of 1 around zero.
    pub fn new(scene: &Scene) -> Self {
        let [min, max] = scene.bounds;
        let centre = (min + max) / 2.0;
        let scale = ((max - min).as_dvec3().length() as f32).max(1e-30);
        let frame =
            Affine3A::from_scale(Vec3::splat(1.0 / scale)) * Affine3A::from_translation(-centre);
        let geometry = PosedGeometry::new(&scene.geometry, &scene.pose(0.0), frame);
        Self { centre, scale, ..Self::over(scene, geometry.into()) }
    }

    /// For the scene's geometry in any pose and space.
    pub fn over(scene: &Scene, geometry: Arc<PosedGeometry>) -> Self {
        let material = |instance: &PosedInstance| &scene.materials[instance.material as usize];
        let is_clear = geometry.instances.iter().map(material).map(|material| {
            material.alpha == Alpha::Blend && material.base_color.w < 0.6
                || material.transmission > 0.5
                || !material.casts_shadows()
        });
        let mut is_clear: Vec<bool> = is_clear.collect();
        // A model that is all glass is still something to look at.
        if !is_clear.contains(&false) {
            is_clear =
                geometry.instances.iter().map(|it| material(it).role == Role::Ground).collect();
        }
        is_clear
            .iter_mut()
            .zip(scene.geometry.instances.iter())
            .for_each(|it| *it.0 |= it.1.is_hidden);
        geometry.prepare_for_rays();
        let subject = geometry.triangles(|it| material(it).role.is_subject());
        Self { geometry, is_clear, passed: HashSet::new(), subject, centre: Vec3::ZERO, scale: 1.0 }
    }

    /// Lets rays through a triangle from now on.
    pub fn pass_through(&mut self, triangle: Primitive) {
        self.passed.insert(triangle);
    }

    /// Lets rays through all that moves from now on.
    pub fn pass_through_movers(&mut self) {
        self.is_clear.iter_mut().zip(&self.geometry.instances).for_each(|it| *it.0 |= it.1.moves);
    }

    /// Those triangles, or an even choice of very many.
    pub fn subject(&self) -> impl Iterator<Item = Primitive> + Clone {
        self.subject.some(MOST_VISITED)
    }

    /// From a position relative to the scene's origin.
    pub fn shrink(&self, position: Vec3) -> Vec3 {
        (position - self.centre) / self.scale
    }

    pub fn grow(&self, point: Vec3) -> Vec3 {
        point * self.scale + self.centre
    }

    pub fn material(&self, triangle: Primitive) -> usize {
        self.geometry.instance_of(triangle).material as usize
    }

    pub fn corners(&self, triangle: Primitive) -> [Vec3; 3] {
        self.geometry.corners(triangle)
    }

    pub fn centre(&self, triangle: Primitive) -> Vec3 {
        self.corners(triangle).into_iter().sum::<Vec3>() / 3.0
    }

    /// Points to the front, and its length is the area.
    pub fn area_vector(&self, triangle: Primitive) -> Vec3 {
        self.geometry.area_vector(triangle)
    }

    /// At most `count` triangles of the subject, spread through it.
    pub fn some_triangles(&self, count: usize) -> impl Iterator<Item = Primitive> {
        self.subject.some(count)
    }

    /// The weights of the second and the third corner.
    pub fn barycentric(&self, hit: Hit) -> Vec2 {
        let [a, b, c] = self.corners(hit.triangle).map(|corner| corner - hit.point);
        let areas =
            Vec3::from([b.cross(c), c.cross(a), a.cross(b)].map(|area| area.dot(hit.normal)));
        Vec2::new(areas.y, areas.z) / areas.element_sum()
    }

    /// The nearest surface along a unit direction. Glass is passed through.
    pub fn cast(&self, from: Vec3, direction: Vec3) -> Option<Hit> {
        if !from.is_finite() || !direction.is_finite() {
            return None;
        }
        let stops =
            |it: Primitive| !self.is_clear[it.instance as usize] && !self.passed.contains(&it);
        let (triangle, distance) = self.geometry.cast([from.into(), direction.into()], stops)?;
        let normal = self.area_vector(triangle).normalize_or(-direction);
        let front = normal.dot(direction) < 0.0;
        let normal = if front { normal } else { -normal };
        let point = from + direction * distance + normal * GAP * (1.0 + distance);
        Some(Hit { triangle, distance, point, normal, front })
    }

    /// Whether the way is free to a point, which may lie on a surface.
    pub fn sees(&self, from: Vec3, to: Vec3) -> bool {
        let (way, length) = (to - from).normalize_and_length();
        self.distance(from, way).is_none_or(|free| free > 0.999 * length)
    }

    pub fn distance(&self, from: Vec3, direction: Vec3) -> Option<f32> {
        self.cast(from, direction).map(|hit| hit.distance)
    }

    /// The cosine towards a light that may lie on a surface, or zero in its shadow.
    pub fn lit_cosine(&self, hit: Hit, way: Vec3, distance: f32) -> f32 {
        let cosine = way.dot(hit.normal);
        let is_free = || self.distance(hit.point, way).is_none_or(|free| free > 0.999 * distance);
        if cosine > 0.0 && is_free() { cosine } else { 0.0 }
    }
}

/// The box around the triangles' bulk, which leaves out a ground plane or a stray piece.
pub(crate) fn bulk(caster: &RayCaster) -> [Vec3; 2] {
    let corners: Vec<Vec3> = caster.some_triangles(4096).flat_map(|t| caster.corners(t)).collect();
    [0.02, 0.98].map(|share| quantile_point(&corners, share))
}
