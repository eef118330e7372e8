//! Turns files into plain scene data. Knows no GPU.
//!
//! Each format (`file`, `gltf`, `obj`, `ply`, `stl`, `built_in`) adds to a `SceneBuilder`. Building stores the
//! meshes, decodes the images and keeps the `rig` that moves things. Then `staging` supplies the
//! camera, light and exposure that the files left out. A `live` scene is one with patches applied.

mod authoring;
mod background;
mod bounds;
mod build;
mod builder;
mod built_in;
mod camera;
mod camera_rig;
mod clean;
mod data;
mod disk;
mod error;
mod factors;
mod file;
mod geometry;
mod glossy;
mod gltf;
pub(crate) mod hierarchy;
mod images;
mod intrinsics;
mod ktx2;
mod lamp;
mod lens;
mod limits;
mod live;
mod marks;
mod mesh;
mod model;
mod model_contents;
mod model_materials;
mod names;
mod obj;
mod patch;
mod ply;
mod polygon;
mod posed;
pub(crate) mod ray_caster;
mod rig;
pub(crate) mod sampling;
mod section;
mod shared_vec;
mod staging;
mod stl;
mod store;
#[cfg(test)]
mod tests;
mod texels;
mod text;
mod tone_map;
mod track;

use std::path::Path;
use std::sync::Arc;

use glam::{DVec3, Vec3};

pub use crate::scene_error::SceneError;
pub use authoring::Model;
pub use background::Background;
pub use builder::SceneBuilder;
pub(crate) use camera::CameraFault;
pub use camera::{Camera, Projection};
pub(crate) use clean::CHUNK_TRIANGLES;
pub(crate) use data::*;
pub(crate) use error::suggest;
pub(crate) use geometry::{
    Geometry, Instance, InstanceId, Placement, StoredMesh, TOP_LEVELS, invertible,
};
pub(crate) use limits::{MAX_INSTANCES, MAX_LAMPS};
pub(crate) use live::LiveScene;
pub use live::ObjectFacts;
#[cfg(test)]
pub(crate) use mesh::Influence;
pub use mesh::Mesh;
pub(crate) use patch::PatchError;
pub use patch::{LightProperties, MaterialProperties, ObjectProperties, Patch, SkyProperties};
pub(crate) use posed::{PosedGeometry, Primitive, mirrors};
pub use section::Section;
pub(crate) use section::{Cuts, MAX_SECTIONS};
pub(crate) use shared_vec::SharedVec;
pub(crate) use texels::{color_from_hex, linear_from_srgb, luminance, srgb_from_linear};
pub use tone_map::ToneMap;

/// An index into `Rig::nodes`.
type NodeId = usize;

/// Geometry, materials, lights and a camera, with their animation.
///
/// ```
/// let scene = lightwire::Scene::built_in();
/// let halfway = scene.camera(scene.duration() / 2.0);
/// assert!(halfway.fov_y > 0.0);
/// ```
#[derive(Clone)]
pub struct Scene {
    pub(crate) geometry: Arc<Geometry>,
    pub(crate) materials: SharedVec<Material>,
    /// Those that a patch may put in their place.
    pub(crate) alternatives: Arc<Vec<Material>>,
    pub(crate) images: SharedVec<Arc<Image>>,
    pub(crate) sky: Sky,
    sections: Vec<Section>,
    /// Where the zero of geometry, bounds and poses lies in the coordinates of the files.
    pub(crate) origin: DVec3,
    /// The least and greatest corner of a box around every pose.
    pub(crate) bounds: [Vec3; 2],
    bounds_without_ground: Option<[Vec3; 2]>,
    pub(crate) background: Background,
    pub(crate) tone_map: ToneMap,
    pub(crate) exposure: f32,
    /// Counts the changes that it has had since it was loaded.
    pub(crate) revision: u64,
    /// Counts those that added or removed an instance or a lamp, or the first or the last section.
    pub(crate) layout: u64,
    /// In the order of their roots. Only a scene without changes has any.
    models: Vec<model_materials::ModelEntry>,
    /// After a change, it has only the nodes that a pose depends on.
    rig: Arc<rig::Rig>,
    camera: camera_rig::CameraRig,
    lens: lens::Lens,
    views: Arc<[(String, Camera)]>,
    warnings: error::Warnings,
}

impl Scene {
    /// Reads a scene file (`.toml`) or a model (`.gltf`, `.glb`, `.obj`, `.ply`, `.stl`).
    ///
    /// A camera, light and exposure are chosen where the files give none.
    ///
    /// # Errors
    ///
    /// A file is missing, broken, unsupported or past a limit. Faults that leave a useful picture,
    /// such as a missing texture, become [warnings](Self::warnings) instead.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, SceneError> {
        let path = path.as_ref();
        let mut builder = SceneBuilder { path: path.to_owned(), ..SceneBuilder::default() };
        let options = if disk::extension(path) == "toml" {
            file::load(path, &mut builder)?
        } else {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let root = builder.rig.add(rig::Node { name, ..rig::Node::under(None) });
            let cameras =
                model::load(path, root, model_contents::Selection::default(), &mut builder)?
                    .cameras;
            let own_camera = model_contents::ModelCamera::default_among(&cameras);
            builder.camera = own_camera.map(|camera| camera.mount(None));
            builder.views = model_contents::ModelCamera::as_views(&cameras, None, &builder.rig);
            staging::StagingOptions::default()
        };
        builder.build_staged(options).map_err(|problem| problem.in_file(path))
    }

    /// An animated scene that needs no files.
    pub fn built_in() -> Self {
        built_in::describe().build_unstaged().expect("the built-in scene is within every limit")
    }

    /// The scene's own camera at a moment.
    pub fn camera(&self, seconds: f64) -> Camera {
        self.lens.on(self.camera.at(&self.rig, seconds))
    }

    /// The scene file's `[[view]]`s with their names, or else the models' cameras as they are at time 0.
    pub fn views(&self) -> &[(String, Camera)] {
        &self.views
    }

    /// The length of a default film in seconds: that of the camera's path, else that of the
    /// longest animation, else four.
    pub fn duration(&self) -> f64 {
        let lengths = [self.camera.duration(&self.rig), self.rig.duration()];
        lengths.into_iter().find(|&seconds| seconds > 0.0).unwrap_or(4.0)
    }

    /// What was skipped or replaced while loading, one sentence each.
    pub fn warnings(&self) -> &[String] {
        self.warnings.as_slice()
    }

    /// Equal, bit for bit, at two moments between which nothing moves.
    pub(crate) fn pose(&self, seconds: f64) -> Pose {
        self.rig.pose(seconds, self.origin, true)
    }

    /// The pose at time zero with no lamp hidden, which trees are built for.
    pub(crate) fn reference_pose(&self) -> Pose {
        self.rig.pose(0.0, self.origin, false)
    }

    /// The length of the longest animation of geometry or light. Zero if there is none.
    pub(crate) fn animation_seconds(&self) -> f64 {
        self.rig.duration()
    }

    fn set_sections(&mut self, sections: Vec<Section>) {
        let planes = sections.iter().map(|section| section.plane(self.origin));
        Arc::make_mut(&mut self.geometry).cuts = Cuts(planes.collect());
        self.sections = sections;
    }

    pub(crate) fn lamp_count(&self) -> usize {
        self.rig.lamps.len()
    }

    /// A number that changes at each cut of the scene's own camera.
    pub(crate) fn shot(&self, seconds: f64) -> u32 {
        self.camera.shot(&self.rig, seconds)
    }

    /// Whether geometry or light ever changes. The camera does not count.
    pub(crate) fn is_animated(&self) -> bool {
        self.rig.is_animated()
    }
}

impl std::fmt::Debug for Scene {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Scene")
            .field("instances", &self.geometry.instances.len())
            .field("triangles", &self.geometry.triangle_count())
            .field("materials", &self.materials.len())
            .field("images", &self.images.len())
            .field("lights", &self.rig.lamps.len())
            .finish_non_exhaustive()
    }
}
