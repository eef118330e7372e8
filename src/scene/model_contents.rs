//! The cameras, animations and variants of a model, and a scene file's choice among them.

use super::camera_rig::CameraRig;
use super::error::{Problem, invalid, suggest};
use super::lens::Lens;
use super::marks::MarkSizes;
use super::model_materials::VariantSlot;
use super::rig::Rig;
use super::track::Track;
use super::{Camera, NodeId};

/// What a model offers besides what it added to the scene.
#[derive(Default)]
pub(super) struct ModelContents {
    pub cameras: Vec<ModelCamera>,
    pub animations: Vec<String>,
    pub variants: Vec<String>,
    pub slots: Vec<VariantSlot>,
}

/// What a scene file picks of that. Whatever the model lacks is passed over.
#[derive(Clone, Copy, Default)]
pub(super) struct Selection<'a> {
    pub animation: Option<&'a Selector>,
    pub variant: Option<&'a Selector>,
    pub mark_sizes: MarkSizes,
}

#[derive(Clone)]
pub(super) struct ModelCamera {
    pub name: String,
    pub node: NodeId,
    pub fov_y: Track<f64>,
    pub lens: Lens,
}

/// One of a model's cameras, animations or material variants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Selector {
    None,
    Name(String),
    Index(usize),
}

impl Selector {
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
        cameras.iter().find(|camera| camera.lens.height.is_none()).or(cameras.first())
    }

    /// As it is in a scene that had so many nodes before its model, which is `scale` times as large there.
    pub fn placed(&self, nodes: usize, scale: f64) -> Self {
        let [height, near] = [self.lens.height, self.lens.near].map(|it| it.map(|it| it * scale));
        Self { node: nodes + self.node, lens: Lens { height, near, ..self.lens }, ..self.clone() }
    }

    pub fn mount(&self, fov_y: Option<f64>) -> CameraRig {
        let fov_y = fov_y.map_or_else(|| self.fov_y.clone(), Track::from);
        CameraRig::Mounted { node: self.node, fov_y, lens: self.lens }
    }

    /// Each as it is at the start, under its name or else its number.
    pub fn as_views(cameras: &[Self], fov_y: Option<f64>, rig: &Rig) -> Vec<(String, Camera)> {
        let view = |(number, camera): (usize, &Self)| {
            let name =
                if camera.name.is_empty() { number.to_string() } else { camera.name.clone() };
            (name, camera.mount(fov_y).at(rig, 0.0))
        };
        cameras.iter().enumerate().map(view).collect()
    }
}
