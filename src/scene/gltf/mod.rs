//! glTF 2.0, as .gltf or .glb.

mod accessor;
mod animation;
mod container;
mod draco;
mod json;
mod material;
mod meshes;
mod nodes;
mod primitive;
mod views;

use std::path::Path;

use super::error::Problem;
use super::model::{Choice, Offer};
use super::rig::NodeId;
use super::{SceneBuilder, limits};
use animation::Playing;
use views::Views;

/// A file's JSON with its binary data.
struct Document<'a> {
    path: &'a Path,
    root: &'a json::Root,
    views: Views<'a>,
}

pub(super) fn load(
    path: &Path,
    parent: NodeId,
    animation: Option<&Choice>,
    scene: &mut SceneBuilder,
) -> Result<Offer, Problem> {
    let (root, binary) = container::open(path, &mut scene.warnings)?;
    let document = Document { path, root: &root, views: Views::load(&root, binary, path)? };
    let playing = Playing::choose(&document, animation, &mut scene.warnings)?;
    let hierarchy = nodes::add_all(&root, &playing, parent, &mut scene.rig)?;
    meshes::add_all(&document, &hierarchy, &playing, scene)?;

    let mut cameras = Vec::new();
    for &index in &hierarchy.shown {
        let (node, id) = (&root.nodes[index], hierarchy.ids[index]);
        if let Some(light) = node.extensions.punctual.light {
            scene.rig.lamps.push(nodes::lamp(&root, light, id, &playing)?);
            limits::LIGHTS.check(scene.rig.lamps.len())?;
        }
        if let Some(camera) = node.camera {
            cameras.push(nodes::camera(&root, (camera, &node.name), id, &playing, &mut scene.rig)?);
        }
    }
    let animations = root.animations.iter().map(|animation| animation.name.clone()).collect();
    Ok(Offer { cameras, animations })
}
