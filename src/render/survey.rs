//! What the host learns, before any lighting, of a scene and of where it is seen from.

use super::focus::RegionOfInterest;
use super::geometry::TriangleLayout;
use super::importance_map::ImportanceMap;
use super::importons::{Importance, Importon};
use super::lights::Lights;
use super::sources::Guide;
use super::space::Space;
use super::viewpoints;
use crate::scene::Scene;
use crate::scene::probe::RayCaster;

pub(super) struct ImportancePass {
    pub focus: RegionOfInterest,
    pub guide: Guide,
    pub importons: Vec<Importon>,
    pub map: ImportanceMap,
    /// See [`Importance::openness`].
    pub openness: f32,
}

impl ImportancePass {
    pub fn new(scene: &Scene, layout: &TriangleLayout, space: &Space, lights: &Lights) -> Self {
        let probe = RayCaster::over(scene, &layout.triangles, &layout.positions);
        let importance = Importance::new(
            scene,
            layout,
            &probe,
            lights,
            &viewpoints::choose(scene, space, &probe),
        );
        let focus = RegionOfInterest::of(&importance);
        let guide = Guide::new(lights, &importance, &focus, 2.0 * space.half_size);
        let map = ImportanceMap::new(&importance.importons, focus.free_path);
        Self { focus, guide, openness: importance.openness(), importons: importance.importons, map }
    }
}
