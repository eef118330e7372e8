//! What a live scene tells of itself.

use std::collections::BTreeMap;
use std::ops::Bound;

use glam::DVec3;

use super::LiveScene;
use crate::scene::bounds::Bounds;
use crate::scene::{
    LightProperties, MaterialProperties, NodeId, ObjectProperties, Patch, PatchError, Pose, Role,
    SkyProperties,
};

/// What is known of an object beside the values that a patch can set.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ObjectFacts {
    /// The object that it is directly inside, if any.
    pub parent: Option<String>,
    /// The least and the greatest corner of a box around it and all that is inside it, in the scene's
    /// coordinates. `None` if that has no surface.
    pub bounds: Option<[DVec3; 2]>,
    /// The `extras` of its glTF node, as JSON.
    pub extras: Option<String>,
    /// The names of a model's `KHR_materials_variants`.
    pub variants: Vec<String>,
}

impl LiveScene {
    /// Every value that a patch can set, at a moment.
    pub fn properties(&self, seconds: f64) -> Patch {
        let objects = self
            .names
            .iter()
            .map(|(name, &id)| (name.to_string(), self.objects[id].values(seconds)));
        Patch { objects: objects.collect(), ..self.properties_without_objects(seconds) }
    }

    pub fn properties_without_objects(&self, seconds: f64) -> Patch {
        let lights =
            self.lamps.iter().map(|it| (it.loaded.name.clone(), self.light_values(it, seconds)));
        let materials = self.sources.iter().flat_map(|source| source.materials());
        let materials = materials.filter(|it| it.role != Role::Ground);
        let materials: BTreeMap<String, MaterialProperties> =
            materials.map(|it| (it.name.clone(), self.materials.patched(it).factors())).collect();
        Patch {
            lights: lights.collect(),
            materials,
            sky: self.sky(),
            exposure: Some(self.scene.exposure),
            sections: Some(self.scene.sections.clone()),
            ..Patch::default()
        }
    }

    pub(super) fn sky(&self) -> SkyProperties {
        SkyProperties {
            radiance: Some(self.scene.sky.radiance),
            rotation: Some(self.scene.sky.rotation),
        }
    }

    /// In order, the names of the objects from `first` on.
    pub fn object_names<'a>(&'a self, first: Bound<&'a str>) -> impl Iterator<Item = &'a str> {
        self.names.range::<str, _>((first, Bound::Unbounded)).map(|(name, _)| &**name)
    }

    /// In order, the names of all objects, after an empty one if some surfaces belong to none.
    pub fn all_owners(&self) -> impl Iterator<Item = &str> {
        let mut instances = 0..self.scene.geometry.instances.len() as u32;
        let is_unowned = |it: u32| {
            let instance = &self.scene.geometry.instances[it as usize];
            !instance.is_vacant()
                && self.scene.materials[instance.material as usize].role != Role::Ground
                && self.owners_of(it)[0].is_none()
        };
        instances
            .any(is_unowned)
            .then_some("")
            .into_iter()
            .chain(self.object_names(Bound::Unbounded))
    }

    /// It may be false though they have.
    pub fn has_same_objects(&self, other: &Self) -> bool {
        self.names.ptr_eq(&other.names)
    }

    /// The names of the objects inside one, at any depth, in no order.
    pub fn objects_inside(&self, name: &str) -> Result<Vec<&str>, PatchError> {
        let inside = self.subtree(self.find(name)?).into_iter().skip(1);
        Ok(inside.filter_map(|id| self.objects[id].name.as_deref()).collect())
    }

    pub fn object(&self, name: &str, seconds: f64) -> Option<ObjectProperties> {
        Some(self.objects[*self.names.get(name)?].values(seconds))
    }

    pub fn light(&self, name: &str) -> Option<LightProperties> {
        let lamp = self.lamps.iter().find(|lamp| lamp.loaded.name == name)?;
        Some(self.light_values(lamp, 0.0))
    }

    fn named_from(&self, object: Option<NodeId>) -> impl Iterator<Item = &str> {
        object.into_iter().flat_map(|id| self.ancestry(id)).filter_map(|it| it.1.name.as_deref())
    }

    /// Without a `pose` of the scene, it leaves out the bounds.
    pub fn facts(&self, name: &str, pose: Option<&Pose>) -> Option<ObjectFacts> {
        let (id, geometry) = (*self.names.get(name)?, &self.scene.geometry);
        let bounds = pose.map(|pose| {
            let parts = self.subtree(id).into_iter().flat_map(|id| &self.objects[id].parts);
            let instances = parts.map(|&part| &geometry.instances[part as usize]);
            let boxes = instances
                .map(|it| Bounds::from(geometry.mesh_of(it).bounds_in(it.placement, pose)));
            boxes.fold(Bounds::EMPTY, Bounds::union)
        });
        let object = &self.objects[id];
        Some(ObjectFacts {
            parent: self.named_from(object.parent).next().map(str::to_owned),
            bounds: bounds
                .filter(|it| !it.is_empty())
                .map(|it| [it.min, it.max].map(|corner| corner + self.scene.origin)),
            extras: object.loaded().extras.as_deref().map(str::to_owned),
            variants: object.variants().to_vec(),
        })
    }

    /// The innermost and the outermost object that one of the scene's instances belongs to.
    pub fn owners_of(&self, instance: u32) -> [Option<&str>; 2] {
        let owner = self.scene.geometry.instances[instance as usize].owner;
        [self.named_from(owner).next(), self.named_from(owner).last()]
    }
}
