//! What the host learns, before any lighting, of a scene and of where it is seen from.

use std::sync::Arc;

use glam::Vec3;

use super::all::Lights;
use super::focus::RegionOfInterest;
use super::importance_map::ImportanceMap;
use super::importons::{Importance, Importon};
use super::sources::Guide;
use super::viewpoints;
use crate::render::space::Space;
use crate::scene::ray_caster::RayCaster;
use crate::scene::{PosedGeometry, Scene};

/// The moments at which a scene is surveyed, the first of which is zero. A door that opens lets light
/// in where there was none.
pub(super) fn surveyed_moments(scene: &Scene) -> Vec<f64> {
    let moves = scene.geometry.instances.iter().any(|it| it.moves && it.placement.is_jointed());
    let shares: &[f64] = if moves && scene.is_animated() { &[0.0, 0.3, 0.6, 0.95] } else { &[0.0] };
    shares.iter().map(|share| share * scene.animation_seconds()).collect()
}

/// A scene is under the sky if its surfaces see more than this share of it.
const OPEN_TO_THE_SKY: f32 = 0.25; // Empirical: bench buildings.

pub(in crate::render) struct ImportancePass {
    pub focus: RegionOfInterest,
    pub guide: Guide,
    pub importons: Vec<Importon>,
    pub map: ImportanceMap,
    /// See [`Importance::openness`].
    openness: f32,
    /// The scene at time zero.
    pub caster: RayCaster,
}

impl ImportancePass {
    pub fn is_under_the_sky(&self) -> bool {
        self.openness > OPEN_TO_THE_SKY
    }

    /// Viewers have `visited` some places that an earlier one missed.
    pub fn new(scene: &Scene, space: &Space, lights: &Lights, visited: &[Vec3]) -> Self {
        let posed = |seconds| {
            PosedGeometry::new(&scene.geometry, &scene.pose(seconds), space.frame().as_affine3a())
        };
        let later =
            surveyed_moments(scene).into_iter().skip(1).map(|seconds| Arc::new(posed(seconds)));
        let casters = std::iter::once(Arc::clone(&lights.geometry))
            .chain(later)
            .map(|it| RayCaster::over(scene, it));
        let mut casters: Vec<RayCaster> = casters.collect();
        let viewpoints = viewpoints::choose(scene, space, &casters[0], visited);
        let importance = Importance::new(scene, &casters, lights, &viewpoints);
        let focus = RegionOfInterest::of(&importance);
        let guide = Guide::new(lights, &importance, &focus, 2.0 * space.half_size);
        let map = ImportanceMap::new(&importance.importons, focus.free_path);
        Self {
            focus,
            guide,
            openness: importance.openness(),
            importons: importance.importons,
            map,
            caster: casters.swap_remove(0),
        }
    }
}
