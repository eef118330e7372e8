//! Turns what a `SceneBuilder` holds into a `Scene`.

use std::sync::Arc;

use super::camera_rig::CameraRig;
use super::error::{Problem, invalid};
use super::{Camera, Scene, SceneBuilder, model_materials, staging, store};

impl SceneBuilder {
    /// With the camera, light and exposure that it lacks.
    pub(super) fn build_staged(self, options: staging::StagingOptions) -> Result<Scene, Problem> {
        let (has_camera, path) = (self.camera.is_some(), self.path.clone());
        let (sections, ground) = (self.sections.clone(), self.ground);
        let mut scene = self.build_unstaged()?;
        staging::complete(&mut scene, has_camera, options, &path);
        scene
            .lens
            .checked_on(scene.camera.at(&scene.rig, 0.0))
            .map_err(|problem| invalid!("{problem}"))?;
        ground.into_iter().try_for_each(|ground| scene.add_ground(ground))?;
        // Only now, so that a file's sections give the picture that a patch's do.
        scene.set_sections(sections);
        Ok(scene)
    }

    /// Exactly what was added, at exposure 1. Without a camera, the view is from zero along -Z.
    pub(crate) fn build_unstaged(mut self) -> Result<Scene, Problem> {
        let store::Stored { mut geometry, origin, bounds } = store::store(&mut self)?;
        let mount = self.camera.as_mut().and_then(CameraRig::mount);
        let roots = self.models.iter_mut().map(|model| &mut model.root);
        let owners = geometry.instances.iter_mut().flat_map(|instance| &mut instance.owner);
        self.rig.prune(owners.chain(roots).chain(mount));
        self.rig.name_objects(&mut self.names.objects);
        self.rig.name_lights(&mut self.names.lights);

        let (models, names) = (&mut self.models[..], &mut self.names.materials);
        let kept = model_materials::keep_used(
            self.materials,
            &mut geometry.instances,
            models,
            &self.rig,
            names,
        );
        let (shown, mut materials) = (kept[0].len(), kept.concat());
        let images = self.images.decode(&mut materials, &mut self.warnings)?;
        let along_z = || Camera::new([0.0; 3], [0.0, 0.0, -1.0], 45.0).into();
        Ok(Scene {
            geometry: Arc::new(geometry),
            alternatives: materials.split_off(shown).into(),
            materials: materials.into_iter().collect(),
            images: images.into_iter().map(Arc::new).collect(),
            sky: self.sky,
            sections: Vec::new(),
            origin,
            bounds,
            bounds_without_ground: None,
            background: self.background,
            tone_map: self.tone_map,
            lens: self.lens,
            views: self.views.into(),
            exposure: 1.0,
            revision: 0,
            layout: 0,
            models: self.models,
            camera: self.camera.unwrap_or_else(along_z),
            rig: self.rig.into(),
            warnings: self.warnings,
        })
    }
}
