//! The node hierarchy, with the lights and cameras on it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use glam::{DAffine3, DMat4};

use super::animation::{AnimatedProperty, Playing};
use super::json::{Root, item};
use crate::scene::NodeId;
use crate::scene::error::{Problem, invalid};
use crate::scene::lamp::{Beam, LampNode};
use crate::scene::lens::Lens;
use crate::scene::model_contents::ModelCamera;
use crate::scene::rig::{Node, Rig};
use crate::scene::{Camera, limits};

pub(super) struct Hierarchy {
    /// The rig's node for each of the file's.
    pub ids: Vec<NodeId>,
    /// The visible nodes of the file's default scene, in the file's order.
    pub shown: Vec<usize>,
}

/// Adds every node, since a skin may use joints that are outside the default scene.
pub(super) fn add_all(
    root: &Root,
    playing: &Playing,
    top: NodeId,
    rig: &mut Rig,
) -> Result<Hierarchy, Problem> {
    limits::NODES.check(rig.nodes.len() + root.nodes.len())?;
    let mut is_child = vec![false; root.nodes.len()];
    for &child in root.nodes.iter().flat_map(|node| &node.children) {
        item(&root.nodes, child, "node")?;
        if std::mem::replace(&mut is_child[child], true) {
            return Err(invalid!("node {child} has two parents, or is part of a cycle"));
        }
    }
    let mut listed = vec![root.scenes.is_empty(); root.nodes.len()];
    if !root.scenes.is_empty() {
        for &node in &item(&root.scenes, root.scene.unwrap_or(0), "scene")?.nodes {
            item(&root.nodes, node, "node")?;
            listed[node] = true;
        }
    }

    struct Visit {
        index: usize,
        parent: NodeId,
        depth: usize,
        in_scene: bool,
        visible: bool,
    }
    let roots = (0..root.nodes.len()).filter(|&index| !is_child[index]);
    let visit = |index| Visit { index, parent: top, depth: 1, in_scene: false, visible: true };
    let mut pending: Vec<Visit> = roots.rev().map(visit).collect();
    let (mut ids, mut shown) = (vec![None; root.nodes.len()], Vec::new());
    while let Some(Visit { index, parent, depth, in_scene, visible }) = pending.pop() {
        limits::NODE_DEPTH.check(depth)?;
        let node = &root.nodes[index];
        let parent = rig.add(transform(root, index, parent, playing)?);
        ids[index] = Some(parent);
        let in_scene = in_scene || listed[index];
        let visible = visible && node.extensions.visibility.visible != Some(false);
        if in_scene && visible {
            shown.push(index);
        }
        let visit = |&index| Visit { index, parent, depth: depth + 1, in_scene, visible };
        pending.extend(node.children.iter().rev().map(visit));
    }
    shown.sort_unstable();
    let reached = |(index, id): (usize, Option<_>)| {
        id.ok_or_else(|| invalid!("node {index} is part of a cycle"))
    };
    Ok(Hierarchy {
        ids: ids.into_iter().enumerate().map(reached).collect::<Result<_, _>>()?,
        shown,
    })
}

fn transform(
    root: &Root,
    index: usize,
    parent: NodeId,
    playing: &Playing,
) -> Result<Node, Problem> {
    let node = &root.nodes[index];
    Ok(Node {
        name: node.name.clone(),
        extras: node.extras.as_ref().map(|json| json.get().into()),
        matrix: node.matrix.map_or(DAffine3::IDENTITY, affine),
        scale: playing.vector(AnimatedProperty::Scale(index), node.scale.unwrap_or([1.0; 3]))?,
        rotation: playing.rotation(index, node.rotation.unwrap_or([0.0, 0.0, 0.0, 1.0]))?,
        translation: playing.vector(AnimatedProperty::Translation(index), node.translation)?,
        ..Node::under(Some(parent))
    })
}

pub(super) fn affine(columns: [f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(&columns))
}

/// Candela and lux are kept as they are. Exposure brings them into range.
pub(super) fn lamp(
    root: &Root,
    index: usize,
    node_name: &str,
    node: NodeId,
    playing: &Playing,
) -> Result<LampNode, Problem> {
    let light = item(&root.extensions.punctual.lights, index, "light")?;
    let outer = light.spot.outer_cone_angle.unwrap_or(FRAC_PI_4).clamp(0.0, FRAC_PI_2);
    let beam = match light.kind.as_str() {
        "point" => Beam::AllRound,
        "spot" => Beam::cone(light.spot.inner_cone_angle.clamp(0.0, outer), outer),
        "directional" => Beam::Parallel,
        other => return Err(invalid!("light {index} has the unknown type `{other}`")),
    };
    let color =
        playing.vector(AnimatedProperty::LightColor(index), light.color.unwrap_or([1.0; 3]))?;
    Ok(LampNode {
        name: if node_name.is_empty() { &light.name } else { node_name }.to_owned(),
        strength: playing
            .number(AnimatedProperty::LightIntensity(index), light.intensity.unwrap_or(1.0))?,
        ..LampNode::new(node, beam, color)
    })
}

pub(super) fn camera(
    root: &Root,
    index: usize,
    node_name: &str,
    node: NodeId,
    playing: &Playing,
) -> Result<ModelCamera, Problem> {
    let near = |znear: f64| Some(znear.clamp(0.0, 1e15));
    let camera = item(&root.cameras, index, "camera")?;
    // Blender's users know the name of the object, which is the node's.
    let name = if node_name.is_empty() { &camera.name } else { node_name }.to_owned();
    match (&camera.perspective, &camera.orthographic) {
        (Some(view), _) if Camera::FOV_RANGE.contains(&view.yfov.to_degrees()) => {
            let fov_y = playing
                .number(AnimatedProperty::FieldOfView(index), view.yfov)?
                .scaled(1.0_f64.to_degrees());
            Ok(ModelCamera {
                name,
                node,
                fov_y,
                lens: Lens { near: near(view.znear), ..Lens::default() },
            })
        }
        (None, Some(view)) if (1e-15..=1e14).contains(&view.ymag.abs()) => {
            let (height, near) = (Some(2.0 * view.ymag.abs()), near(view.znear));
            let lens = Lens { is_orthographic: Some(true), height, near, ..Lens::default() };
            Ok(ModelCamera { name, node, fov_y: Camera::DEFAULT_FOV_Y.into(), lens })
        }
        _ => Err(invalid!("camera {index} has no valid field of view")),
    }
}
