//! Reads a model file of any format, and chooses among what it offers.

use std::path::Path;

use super::camera_rig::CameraRig;
use super::error::{Problem, invalid, suggest};
use super::model_materials::{ModelEntry, VariantSlot};
use super::rig::NodeId;
use super::track::Track;
use super::{SceneBuilder, SceneError, disk, gltf, obj, ply, stl};

/// What a model offers besides what it added to the scene.
#[derive(Default)]
pub(super) struct Offer {
    pub cameras: Vec<ModelCamera>,
    pub animations: Vec<String>,
    pub variants: Vec<String>,
    pub slots: Vec<VariantSlot>,
}

/// What a scene file picks of that. Whatever the model lacks is passed over.
#[derive(Clone, Copy, Default)]
pub(super) struct Selection<'a> {
    pub animation: Option<&'a Choice>,
    pub variant: Option<&'a Choice>,
}

pub(super) struct ModelCamera {
    pub name: String,
    pub node: NodeId,
    pub fov_y: Track<f64>,
    /// A perspective view only stands in for an orthographic one.
    pub orthographic: bool,
}

/// One of a model's cameras, animations or material variants.
#[derive(Clone, Debug)]
pub(super) enum Choice {
    None,
    Name(String),
    Index(usize),
}

/// Adds the model under `root`.
pub(super) fn load(
    path: &Path,
    root: NodeId,
    selection: Selection,
    scene: &mut SceneBuilder,
) -> Result<Offer, SceneError> {
    let first_material = scene.materials.len();
    let mut offer = read(path, root, selection, scene)?;
    let names = offer.variants.iter().map(String::as_str);
    let variant = selection.variant.and_then(|choice| choice.among(names, "variant").ok()?);
    let name_or_number = |(index, name): (usize, &String)| match name.is_empty() {
        true => index.to_string(),
        false => name.clone(),
    };
    scene.models.push(ModelEntry {
        root,
        first_material,
        materials: Vec::new(),
        variants: offer.variants.iter().enumerate().map(name_or_number).collect(),
        variant,
        slots: std::mem::take(&mut offer.slots),
    });
    Ok(offer)
}

fn read(
    path: &Path,
    parent: NodeId,
    selection: Selection,
    scene: &mut SceneBuilder,
) -> Result<Offer, SceneError> {
    let bare = |loaded: Result<(), SceneError>| loaded.map(|()| Offer::default());
    match disk::extension(path).as_str() {
        "gltf" | "glb" => {
            gltf::load(path, parent, selection, scene).map_err(|problem| problem.in_file(path))
        }
        "obj" => bare(obj::load(path, parent, scene)),
        "ply" => bare(ply::load(path, parent, scene).map_err(|problem| problem.in_file(path))),
        "stl" => bare(stl::load(path, parent, scene)),
        _ => {
            let advice = "this kind of file is not supported: a model must be .gltf, .glb, .obj, \
                          .ply or .stl, and a scene file .toml";
            let unreadable = std::fs::metadata(path).err().map(Problem::Io);
            Err(unreadable.unwrap_or(Problem::Unsupported(advice.to_owned())).in_file(path))
        }
    }
}

impl Choice {
    pub fn among<'a>(
        &self,
        names: impl ExactSizeIterator<Item = &'a str> + Clone,
        what: &str,
    ) -> Result<Option<usize>, Problem> {
        match *self {
            Self::None => Ok(None),
            Self::Index(index) if index < names.len() => Ok(Some(index)),
            Self::Index(index) => Err(invalid!(
                "there is no {what} {index}: there are {}, counted from 0",
                names.len()
            )),
            Self::Name(ref name) => match names.clone().position(|known| known == name) {
                None => Err(invalid!("there is no {what} `{name}`; {}", suggest(name, names))),
                found => Ok(found),
            },
        }
    }
}

impl ModelCamera {
    pub fn default_among(cameras: &[Self]) -> Option<&Self> {
        cameras.iter().find(|camera| !camera.orthographic)
    }

    pub fn mount(&self, fov_y: Option<f64>, scene: &mut SceneBuilder) -> CameraRig {
        if self.orthographic {
            scene.warnings.add(&scene.path, "an orthographic camera is shown as a long lens");
        }
        CameraRig::Mounted {
            node: self.node,
            fov_y: fov_y.map_or_else(|| self.fov_y.clone(), Track::from),
        }
    }
}
