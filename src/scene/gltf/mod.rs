//! glTF 2.0, as .gltf or .glb.

mod accessor;
mod animation;
mod container;
#[cfg(feature = "draco")]
mod draco;
mod json;
mod material;
mod meshes;
mod nodes;
mod primitive;
mod views;

use std::path::Path;

use super::NodeId;
use super::error::Problem;
use super::model_contents::{ModelContents, Selection};
use super::{SceneBuilder, limits};
use animation::Playing;
use views::Views;

/// A file's JSON with its binary data.
struct Document<'a> {
    path: &'a Path,
    root: &'a json::Root,
    views: Views<'a>,
    /// The material variant that is shown.
    variant: Option<usize>,
}

pub(super) fn load(
    path: &Path,
    parent: NodeId,
    selection: Selection,
    scene: &mut SceneBuilder,
) -> Result<ModelContents, Problem> {
    let (root, binary) = container::open(path, &mut scene.warnings)?;
    let variants: Vec<String> =
        root.extensions.materials.variants.iter().map(|variant| variant.name.clone()).collect();
    let names = variants.iter().map(String::as_str);
    let variant = selection.variant.and_then(|choice| choice.among(names, "variant").ok()?);
    let document =
        Document { path, root: &root, views: Views::load(&root, binary, path)?, variant };
    let playing = Playing::choose(&document, selection.animation, &mut scene.warnings)?;
    let hierarchy = nodes::add_all(&root, &playing, parent, &mut scene.rig)?;
    let slots = meshes::add_all(&document, &hierarchy, &playing, scene)?;

    let mut cameras = Vec::new();
    for &index in &hierarchy.shown {
        let (node, id) = (&root.nodes[index], hierarchy.ids[index]);
        if let Some(light) = node.extensions.punctual.light {
            scene.rig.lamps.push(nodes::lamp(&root, light, &node.name, id, &playing)?);
            limits::LIGHTS.check(scene.rig.lamps.len())?;
        }
        if let Some(camera) = node.camera {
            cameras.push(nodes::camera(&root, camera, &node.name, id, &playing)?);
        }
    }
    let animations = root.animations.iter().map(|animation| animation.name.clone()).collect();
    Ok(ModelContents { cameras, animations, variants, slots })
}
