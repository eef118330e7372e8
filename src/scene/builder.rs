//! What every format is read into, and how scenes are made in code.

use std::path::PathBuf;

use glam::{Affine2, DVec3, Vec4};

use super::bounds::Bounds;
use super::camera_rig::CameraRig;
use super::error::{Problem, Warnings};
use super::images::{ImageSet, Recipe};
use super::rig::{Joint, Node, NodeId, Rig};
use super::track::Track;
use super::{Camera, Image, Light, Material, Mesh, Scene, Sky, TextureRef, Wrap, flatten};

/// One use of a mesh.
#[derive(Clone, Debug)]
pub(super) struct Instance {
    pub mesh: usize,
    pub material: u32,
    pub node: NodeId,
    /// An index into `SceneBuilder::skins`. The skin places the mesh instead of the node.
    pub skin: Option<usize>,
    /// The run in `SceneBuilder::morph_weights` for the mesh's targets.
    pub morph_weights: std::ops::Range<usize>,
}

impl Instance {
    pub fn rigid(mesh: usize, material: u32, node: NodeId) -> Self {
        Self { mesh, material, node, skin: None, morph_weights: 0..0 }
    }
}

/// A scene in the making: meshes on a tree of nodes, with images not yet decoded.
#[derive(Default)]
pub(crate) struct SceneBuilder {
    pub(super) rig: Rig,
    pub(super) meshes: Vec<Mesh>,
    pub(super) instances: Vec<Instance>,
    pub(super) skins: Vec<Vec<Joint>>,
    pub(super) morph_weights: Vec<Track<f64>>,
    pub(super) materials: Vec<Material>,
    pub(super) images: ImageSet,
    pub(super) sky: Sky,
    pub(super) camera: Option<CameraRig>,
    pub(super) warnings: Warnings,
    /// The file that warnings about the whole scene name.
    pub(super) path: PathBuf,
}

impl SceneBuilder {
    pub fn material(&mut self, material: Material) -> u32 {
        self.materials.push(material);
        self.materials.len() as u32 - 1
    }

    pub fn texture(&mut self, image: Image) -> TextureRef {
        TextureRef::repeating(self.images.add(Recipe::Ready(image)))
    }

    /// Adds a mesh that stays where it is.
    pub fn mesh(&mut self, mesh: Mesh, material: u32) {
        let node = self.rig.add(Node::under(None));
        self.mesh_on(node, mesh, material);
    }

    /// Adds a mesh that is shifted by offsets, given with their times in order.
    #[cfg(test)]
    pub fn moving_mesh(&mut self, mesh: Mesh, material: u32, offsets: &[(f64, glam::Vec3)]) {
        let keys = offsets.iter().map(|&(time, offset)| (time, offset.as_dvec3()));
        let translation = Track::linear(keys, DVec3::ZERO);
        let node = self.rig.add(Node { translation, ..Node::under(None) });
        self.mesh_on(node, mesh, material);
    }

    /// Adds a mesh of a format without materials, whose `positions` replace its vertices' own.
    /// It is matte grey, unless its vertices have colours.
    pub(super) fn bare_mesh(&mut self, parent: NodeId, mut mesh: Mesh, positions: &[DVec3]) -> u32 {
        // Survey data has coordinates in the millions, which only the node can hold exactly.
        let origin = Bounds::around(positions.iter().copied()).local_origin();
        for (vertex, position) in mesh.vertices.iter_mut().zip(positions) {
            vertex.position = (position - origin).as_vec3();
        }
        let mut material = Material::default();
        if mesh.is_painted() {
            material.base_color = Vec4::ONE;
        }
        let material = self.material(material);
        let node = self.rig.add(Node { translation: origin.into(), ..Node::under(Some(parent)) });
        self.mesh_on(node, mesh, material);
        material
    }

    pub(super) fn mesh_on(&mut self, node: NodeId, mesh: Mesh, material: u32) {
        self.instances.push(Instance::rigid(self.meshes.len(), material, node));
        self.meshes.push(mesh);
    }

    pub fn light(&mut self, light: Light) {
        self.rig.add_light(light, DVec3::ZERO);
    }

    /// Adds a light that is shifted as [`SceneBuilder::moving_mesh`] shifts a mesh.
    #[cfg(test)]
    pub fn moving_light(&mut self, light: Light, offsets: &[(f64, glam::Vec3)]) {
        let keys = offsets.iter().map(|&(time, offset)| (time, offset.as_dvec3()));
        let translation = Track::linear(keys, DVec3::ZERO);
        let parent = self.rig.add(Node { translation, ..Node::under(None) });
        self.light(light);
        self.rig.nodes[parent + 1].parent = Some(parent);
    }

    #[cfg(test)]
    pub fn sky(&mut self, radiance: glam::Vec3) {
        self.sky.radiance = radiance;
    }

    #[cfg(test)]
    pub fn camera(&mut self, camera: Camera) {
        self.camera = Some(camera.into());
    }

    /// Exactly what was added, at exposure 1. Without a camera, the view is from zero along -Z.
    pub fn build(mut self) -> Result<Scene, Problem> {
        let flat = flatten::flatten(&mut self)?;
        drop(self.meshes);
        let mut geometry = flat.geometry;
        let mut materials = keep_used(self.materials, &mut geometry.triangles);
        let images = self.images.decode(&mut materials, &mut self.warnings)?;
        self.rig.prune(self.camera.as_mut().and_then(CameraRig::mount));
        let along_z = || Camera::new([0.0; 3], [0.0, 0.0, -1.0], 45.0).into();
        Ok(Scene {
            geometry,
            materials,
            images,
            sky: self.sky,
            origin: flat.origin,
            bounds: flat.bounds,
            exposure: 1.0,
            camera: self.camera.unwrap_or_else(along_z),
            rig: self.rig,
            warnings: self.warnings,
        })
    }
}

/// Drops the materials that no triangle has, so that their images are never read.
fn keep_used(materials: Vec<Material>, triangles: &mut [super::Triangle]) -> Vec<Material> {
    let mut new_index = vec![None; materials.len()];
    triangles.iter().for_each(|triangle| new_index[triangle.material as usize] = Some(0));
    let mut kept = Vec::new();
    for (material, index) in materials.into_iter().zip(&mut new_index) {
        if let Some(index) = index {
            *index = kept.len() as u32;
            kept.push(material);
        }
    }
    for triangle in triangles {
        triangle.material = new_index[triangle.material as usize].unwrap_or_default();
    }
    kept
}

impl TextureRef {
    pub(super) fn repeating(image: u32) -> Self {
        let wrap = [Wrap::Repeat; 2];
        Self { image, uv_set: 0, transform: Affine2::IDENTITY, wrap, nearest: false }
    }
}
