//! What every format is read into.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Affine2, DVec3, Vec4};

use super::background::Ground;
use super::bounds::Bounds;
use super::camera_rig::CameraRig;
use super::error::Warnings;
use super::images::{ImageRegistry, PendingImage};
use super::lens::Lens;
use super::mesh::Marks;
use super::model_materials::ModelEntry;
use super::names::Namespaces;
use super::rig::{Joint, Node, Rig};
use super::track::Track;
use super::{
    Background, Camera, Image, Light, Material, Mesh, NodeId, Section, Sky, TextureRef, ToneMap,
    Wrap,
};

/// One use of a mesh, which becomes an instance.
#[derive(Clone, Debug)]
pub(super) struct MeshUse {
    pub mesh: usize,
    pub material: u32,
    pub node: NodeId,
    /// An index into `SceneBuilder::skins`. The skin places the mesh instead of the node.
    pub skin: Option<usize>,
    /// The run in `SceneBuilder::morph_weights` for the mesh's targets.
    pub morph_weights: std::ops::Range<usize>,
}

impl MeshUse {
    pub fn rigid(mesh: usize, material: u32, node: NodeId) -> Self {
        Self { mesh, material, node, skin: None, morph_weights: 0..0 }
    }

    pub fn is_deformed(&self, mesh: &Mesh) -> bool {
        self.skin.is_some() || !mesh.morph_targets.is_empty()
    }
}

/// Makes a [`Scene`](crate::Scene) in code, from models and lights.
///
/// ```
/// use lightwire::glam::{Vec3, dvec3};
/// use lightwire::{LightProperties, MaterialProperties, Mesh, Model, SceneBuilder};
///
/// let mut ball = Model::new(Mesh::sphere(Vec3::ZERO, 0.5, 16), &MaterialProperties::default())?;
/// ball.position = dvec3(0.0, 0.5, 0.0);
/// let mut builder = SceneBuilder::default();
/// builder.add_model("ball", &ball)?;
/// builder.add_light("lamp", &LightProperties::point(dvec3(1.0, 3.0, 2.0), Vec3::splat(20.0)))?;
/// let scene = builder.build()?;
/// # Ok::<(), lightwire::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct SceneBuilder {
    pub(super) rig: Rig,
    /// Copies of a model hold the same ones.
    pub(super) meshes: Vec<Arc<Mesh>>,
    pub(super) uses: Vec<MeshUse>,
    pub(super) skins: Vec<Vec<Joint>>,
    pub(super) morph_weights: Vec<Track<f64>>,
    pub(super) materials: Vec<Material>,
    pub(super) models: Vec<ModelEntry>,
    /// Not yet decoded.
    pub(super) images: ImageRegistry,
    pub(super) sky: Sky,
    pub(super) sections: Vec<Section>,
    pub(super) camera: Option<CameraRig>,
    pub(super) lens: Lens,
    pub(super) views: Vec<(String, Camera)>,
    pub(super) exposure: Option<f64>,
    pub(super) tone_map: ToneMap,
    pub(super) background: Background,
    pub(super) ground: Option<Ground>,
    /// The meshes of the model being read that still hold points or lines.
    pub(super) marks: Vec<(usize, Marks)>,
    /// Those that the scene must avoid, because it is to join another.
    pub(super) names: Namespaces,
    pub(super) warnings: Warnings,
    /// The file that warnings about the whole scene name.
    pub(super) path: PathBuf,
}

impl SceneBuilder {
    pub(crate) fn material(&mut self, material: Material) -> u32 {
        self.materials.push(material);
        self.materials.len() as u32 - 1
    }

    pub(crate) fn texture(&mut self, image: Image) -> TextureRef {
        TextureRef::repeating(self.images.add(PendingImage::Ready(image)))
    }

    /// Adds a mesh that stays where it is.
    pub(crate) fn mesh(&mut self, mesh: Mesh, material: u32) {
        let node = self.rig.add(Node::under(None));
        self.mesh_on(node, mesh, material);
    }

    /// The same, as an object that patches can refer to.
    pub(super) fn object(&mut self, name: &str, mesh: Mesh, material: u32) {
        let node = self.rig.add(Node { name: name.to_owned(), ..Node::under(None) });
        self.mesh_on(node, mesh, material);
    }

    /// Adds a mesh that is shifted by offsets, given with their times in order.
    #[cfg(test)]
    pub(crate) fn moving_mesh(&mut self, mesh: Mesh, material: u32, offsets: &[(f64, glam::Vec3)]) {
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
        self.uses.push(MeshUse::rigid(self.meshes.len(), material, node));
        self.meshes.push(Arc::new(mesh));
    }

    pub(crate) fn light(&mut self, light: Light) {
        self.rig.add_light(light, DVec3::ZERO);
    }

    /// Adds a light that is shifted as [`SceneBuilder::moving_mesh`] shifts a mesh.
    #[cfg(test)]
    pub(crate) fn moving_light(&mut self, light: Light, offsets: &[(f64, glam::Vec3)]) {
        let keys = offsets.iter().map(|&(time, offset)| (time, offset.as_dvec3()));
        let translation = Track::linear(keys, DVec3::ZERO);
        let parent = self.rig.add(Node { translation, ..Node::under(None) });
        self.light(light);
        self.rig.nodes[parent + 1].parent = Some(parent);
    }

    #[cfg(test)]
    pub(crate) fn sky(&mut self, radiance: glam::Vec3) {
        self.sky.radiance = radiance;
    }

    #[cfg(test)]
    pub(crate) fn camera(&mut self, camera: Camera) {
        self.camera = Some(camera.into());
    }

    /// Adds all that another holds, but for its sky and camera.
    pub(super) fn append(&mut self, mut other: Self) {
        let (nodes, meshes, skins) = (self.rig.nodes.len(), self.meshes.len(), self.skins.len());
        let (weights, materials) = (self.morph_weights.len(), self.materials.len() as u32);
        self.uses.extend(other.uses.into_iter().map(|it| MeshUse {
            mesh: meshes + it.mesh,
            material: materials + it.material,
            node: nodes + it.node,
            skin: it.skin.map(|skin| skins + skin),
            morph_weights: weights + it.morph_weights.start..weights + it.morph_weights.end,
        }));
        other.skins.iter_mut().flatten().for_each(|joint| joint.node += nodes);
        let images = self.images.append(other.images);
        for map in other.materials.iter_mut().flat_map(Material::maps_mut).flatten() {
            map.image = images[map.image as usize];
        }
        self.models.extend(other.models.into_iter().map(|it| it.shifted(nodes, materials)));
        self.rig.append(other.rig);
        self.meshes.extend(other.meshes);
        self.skins.extend(other.skins);
        self.morph_weights.extend(other.morph_weights);
        self.materials.extend(other.materials);
        self.warnings.append(other.warnings);
    }
}

impl std::fmt::Debug for SceneBuilder {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SceneBuilder")
            .field("models", &self.models.len())
            .field("lights", &self.rig.lamps.len())
            .finish_non_exhaustive()
    }
}

impl TextureRef {
    pub(super) fn repeating(image: u32) -> Self {
        let wrap = [Wrap::Repeat; 2];
        Self { image, uv_set: 0, transform: Affine2::IDENTITY, wrap, nearest: false }
    }
}
