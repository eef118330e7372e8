//! Hangs meshes on nodes, with their skins, morph weights and GPU instances.

use std::collections::{BTreeMap, HashMap};

use glam::{DAffine3, DQuat, DVec3, Vec4};
use rayon::prelude::*;

use super::animation::Playing;
use super::json::{self, Attributes, Primitive, item};
use super::material::{self, MaterialBinding};
use super::nodes::{Hierarchy, affine};
use super::{Document, primitive};
use crate::scene::NodeId;
use crate::scene::builder::MeshUse;
use crate::scene::error::{Problem, invalid};
use crate::scene::model_materials::{VariantMapping, VariantSlot};
use crate::scene::rig::{Joint, Node};
use crate::scene::track::Value;
use crate::scene::{Material, SceneBuilder, limits};

/// A decoded primitive: indices of the scene's mesh and material.
struct Decoded {
    mesh: usize,
    material: u32,
}

pub(super) fn add_all(
    document: &Document,
    hierarchy: &Hierarchy,
    playing: &Playing,
    scene: &mut SceneBuilder,
) -> Result<Vec<VariantSlot>, Problem> {
    let root = document.root;
    let mut users = Vec::new();
    for &index in &hierarchy.shown {
        if let Some(mesh) = root.nodes[index].mesh {
            item(&root.meshes, mesh, "mesh")?;
            users.push((index, mesh));
        }
    }
    check_size(document, &users)?;
    let mut slots = Slots::default();
    let parts = decode(document, users.iter().map(|&(_, mesh)| mesh), &mut slots, scene)?;

    let mut skins = HashMap::new();
    for (index, mesh) in users {
        let node = &root.nodes[index];
        if let Some(skin) = node.skin.filter(|skin| !skins.contains_key(skin)) {
            skins.insert(skin, scene.skins.len());
            scene.skins.push(joints(document, skin, hierarchy)?);
        }
        let first_weight = scene.morph_weights.len();
        scene
            .morph_weights
            .extend(playing.weights(index, &rest_weights(node, &root.meshes[mesh]))?);
        let places =
            places(document, &node.extensions.instancing.attributes, hierarchy.ids[index], scene)?;
        for &Decoded { mesh, material } in &parts[&mesh] {
            let influences = &scene.meshes[mesh].influences;
            let skin = node.skin.filter(|_| !influences.is_empty()).map(|skin| skins[&skin]);
            let joints = influences.iter().flatten().flat_map(|it| it.joints);
            if let Some((skin, joint)) = skin.and_then(|skin| Some(skin).zip(joints.max())) {
                item(&scene.skins[skin], joint as usize, "joint")?;
            }
            let morph_weights = first_weight..scene.morph_weights.len();
            let instance = |&node| MeshUse {
                mesh,
                material,
                node,
                skin,
                morph_weights: morph_weights.clone(),
            };
            scene.uses.extend(places.iter().map(instance));
        }
    }
    Ok(slots.list)
}

/// One for each way in which primitives map variants to materials.
#[derive(Default)]
struct Slots {
    list: Vec<VariantSlot>,
    known: HashMap<VariantMapping, u32>,
}

impl Slots {
    /// The scene's material for a primitive, which has `default` in no variant.
    fn material(
        &mut self,
        primitive: &Primitive,
        default: u32,
        bindings: &[MaterialBinding],
        scene: &mut SceneBuilder,
    ) -> u32 {
        let mappings = primitive.extensions.variants.mappings.iter();
        let pairs = mappings.flat_map(|it| it.variants.iter().map(|&one| (one, it.material)));
        let others = pairs.filter_map(|(one, index)| Some((one, bindings.get(index)?.material)));
        let mapping = VariantMapping { default, others: others.collect() };
        if mapping.others.is_empty() {
            return default;
        }
        *self.known.entry(mapping.clone()).or_insert_with(|| {
            // It is filled when the scene is built.
            let material = scene.material(scene.materials[default as usize].clone());
            self.list.push(VariantSlot { material, mapping });
            material
        })
    }
}

/// From the counts in the JSON, so that nothing is decoded for a model that is too large.
fn check_size(document: &Document, users: &[(usize, usize)]) -> Result<(), Problem> {
    let root = document.root;
    let (mut totals, mut counted) = ([0_usize; 3], std::collections::HashSet::new());
    for &(node, mesh) in users {
        let mut copies = 1;
        for &accessor in root.nodes[node].extensions.instancing.attributes.values() {
            copies = item(&root.accessors, accessor, "accessor")?.count.max(copies);
        }
        limits::NODES.check(copies)?;
        let is_new = counted.insert(mesh);
        for primitive in &root.meshes[mesh].primitives {
            let [vertices, triangles] = primitive.size(document)?;
            // Only an instance that is deformed has vertices of its own.
            let is_deformed = root.nodes[node].skin.is_some() || !primitive.targets.is_empty();
            let stored = if is_deformed { copies } else { is_new.into() };
            for (total, (each, copies)) in
                totals.iter_mut().zip([(triangles, stored), (vertices, stored), (1, copies)])
            {
                *total = total.saturating_add(each.saturating_mul(copies));
            }
        }
        limits::NODES.check(totals[2])?;
    }
    limits::TRIANGLES.check(totals[0])?;
    limits::VERTICES.check(totals[1])
}

/// Decodes each of the meshes once, in parallel.
fn decode(
    document: &Document,
    meshes: impl Iterator<Item = usize>,
    slots: &mut Slots,
    scene: &mut SceneBuilder,
) -> Result<BTreeMap<usize, Vec<Decoded>>, Problem> {
    let bindings = material::add_all(document, scene)?;
    // glTF's own default is a rough metal, which no one who left out materials has in mind.
    let [neutral, painted] =
        [Material::default().base_color, Vec4::ONE].map(|base_color| MaterialBinding {
            material: scene.material(Material { base_color, ..Material::default() }),
            uv_sets: [0, 1],
        });
    let mut parts: BTreeMap<usize, Vec<Decoded>> = meshes.map(|mesh| (mesh, Vec::new())).collect();
    let mut jobs = Vec::new();
    for (&index, parts) in &mut parts {
        let mesh = &document.root.meshes[index];
        for primitive in &mesh.primitives {
            let plain =
                if primitive.attributes.contains_key("COLOR_0") { painted } else { neutral };
            let binding = match primitive.material_in(document.variant) {
                Some(material) => *item(&bindings, material, "material")?,
                None => plain,
            };
            let default = primitive.material.and_then(|it| bindings.get(it)).unwrap_or(&plain);
            let material = slots.material(primitive, default.material, &bindings, scene);
            let mesh = scene.meshes.len() + jobs.len();
            parts.push(Decoded { mesh, material });
            scene.marks.extend(primitive.marks().map(|kind| (mesh, kind)));
            jobs.push((index, primitive, binding.uv_sets));
        }
    }
    let decode = |(index, primitive, uv_sets)| {
        primitive::read(document, primitive, uv_sets)
            .map_err(|problem| invalid!("mesh {index}: {problem}"))
    };
    // Collected before the first error is picked, so that it is always the same one.
    for mesh in jobs.into_par_iter().map(decode).collect::<Vec<_>>() {
        scene.meshes.push(mesh?.into());
    }
    Ok(parts)
}

fn rest_weights(node: &json::Node, mesh: &json::Mesh) -> Vec<f64> {
    let targets =
        mesh.primitives.iter().map(|primitive| primitive.targets.len()).max().unwrap_or(0);
    let given = if node.weights.is_empty() { &mesh.weights } else { &node.weights };
    (0..targets).map(|target| given.get(target).copied().unwrap_or(0.0)).collect()
}

fn joints(document: &Document, index: usize, hierarchy: &Hierarchy) -> Result<Vec<Joint>, Problem> {
    let skin = item(&document.root.skins, index, "skin")?;
    let matrices = match skin.inverse_bind_matrices {
        Some(accessor) => document.read(accessor, affine)?,
        None => vec![DAffine3::IDENTITY; skin.joints.len()],
    };
    if matrices.len() < skin.joints.len() {
        return Err(invalid!("skin {index} has fewer inverse bind matrices than joints"));
    }
    let joint =
        |(&node, inverse_bind)| Ok(Joint::new(*item(&hierarchy.ids, node, "node")?, inverse_bind));
    skin.joints.iter().zip(matrices).map(joint).collect()
}

/// The node itself, or a child of it for each GPU instance.
fn places(
    document: &Document,
    instancing: &Attributes,
    node: NodeId,
    scene: &mut SceneBuilder,
) -> Result<Vec<NodeId>, Problem> {
    let vectors = |name| {
        instancing.get(name).map_or(Ok(Vec::new()), |&index| document.read(index, DVec3::from))
    };
    let (translations, scales) = (vectors("TRANSLATION")?, vectors("SCALE")?);
    let rotations =
        instancing.get("ROTATION").map(|&index| document.read(index, DQuat::from_array));
    let rotations = rotations.transpose()?.unwrap_or_default();
    let count = translations.len().max(scales.len()).max(rotations.len());
    limits::NODES.check(scene.rig.nodes.len() + count)?;
    let place = |index: usize| {
        let matrix = DAffine3::from_scale_rotation_translation(
            scales.get(index).copied().unwrap_or(DVec3::ONE),
            rotations.get(index).map_or(DQuat::IDENTITY, |rotation| rotation.settle()),
            translations.get(index).copied().unwrap_or_default(),
        );
        scene.rig.add(Node { matrix, ..Node::under(Some(node)) })
    };
    Ok(if count == 0 { vec![node] } else { (0..count).map(place).collect() })
}
