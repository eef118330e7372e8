//! Each model's materials and their variants: which are kept, and under what names.

use std::collections::{HashMap, HashSet};

use super::Instance;
use super::Material;
use super::NodeId;
use super::names::Names;
use super::rig::Rig;
use super::{Scene, SharedVec};

/// What a scene keeps of one of its models, beside geometry and nodes.
#[derive(Clone, Debug, Default)]
pub(super) struct ModelEntry {
    pub root: NodeId,
    /// While the scene is built, its materials run from here to the next model's.
    pub first_material: usize,
    /// Afterwards, these are their names.
    pub materials: Vec<String>,
    pub variants: Vec<String>,
    pub variant: Option<usize>,
    pub slots: Vec<VariantSlot>,
}

/// A material that is a copy of one or another, by the variant. So no triangle changes with that.
#[derive(Clone, Debug)]
pub(super) struct VariantSlot {
    pub material: u32,
    pub mapping: VariantMapping,
}

/// Once the scene is built, its materials are indices into `Scene::alternatives`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct VariantMapping {
    pub default: u32,
    /// Each variant that has a material of its own, with that.
    pub others: Vec<(usize, u32)>,
}

impl ModelEntry {
    /// As it is in a builder that had so many nodes and materials before it.
    pub fn shifted(mut self, nodes: usize, materials: u32) -> Self {
        for VariantSlot { material, mapping } in &mut self.slots {
            mapping.materials_mut().chain([material]).for_each(|it| *it += materials);
        }
        let first_material = self.first_material + materials as usize;
        Self { root: self.root + nodes, first_material, ..self }
    }
}

impl VariantMapping {
    pub fn material_in(&self, variant: Option<usize>) -> u32 {
        self.others.iter().find(|it| Some(it.0) == variant).map_or(self.default, |it| it.1)
    }

    fn materials_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        std::iter::once(&mut self.default).chain(self.others.iter_mut().map(|it| &mut it.1))
    }
}

/// Returns the materials that triangles have, and those that variants can give them. The rest are
/// dropped, so that their images are never read.
pub(super) fn keep_used(
    mut materials: Vec<Material>,
    instances: &mut SharedVec<Instance>,
    models: &mut [ModelEntry],
    rig: &Rig,
    names: &mut Names,
) -> [Vec<Material>; 2] {
    let mut is_shown = vec![false; materials.len()];
    instances.iter().for_each(|it| is_shown[it.material as usize] = true);
    let mut needs_name = is_shown.clone();
    for model in models.iter_mut() {
        model.slots.retain(|slot| is_shown[slot.material as usize]);
        for slot in &mut model.slots {
            needs_name[slot.material as usize] = false;
            slot.mapping.materials_mut().for_each(|it| needs_name[*it as usize] = true);
        }
    }
    for (index, material) in materials.iter_mut().enumerate().filter(|it| needs_name[it.0]) {
        let earlier = models.partition_point(|model| model.first_material <= index);
        let model = models[..earlier].last_mut();
        let owner = model.as_ref().map_or("", |model| &rig.nodes[model.root].name);
        let wanted = [&material.name, owner].into_iter().find(|name| !name.is_empty());
        material.name = names.claim(wanted.unwrap_or("material"), owner);
        model.into_iter().for_each(|model| model.materials.push(material.name.clone()));
    }

    let ranks =
        is_shown.iter().scan(0, |next, &it| Some(std::mem::replace(next, *next + u32::from(it))));
    let ranks: Vec<u32> = ranks.collect();
    let (mut alternatives, mut known) = (Vec::new(), HashMap::new());
    for model in models {
        for slot in &mut model.slots {
            let source = slot.mapping.material_in(model.variant) as usize;
            materials[slot.material as usize] = materials[source].clone();
            slot.material = ranks[slot.material as usize];
            for material in slot.mapping.materials_mut() {
                *material = *known.entry(*material).or_insert_with(|| {
                    alternatives.push(materials[*material as usize].clone());
                    alternatives.len() as u32 - 1
                });
            }
        }
    }
    instances.iter_mut().for_each(|it| it.material = ranks[it.material as usize]);
    let shown = materials.into_iter().zip(is_shown).filter(|it| it.1).map(|it| it.0);
    [shown.collect(), alternatives]
}

impl Scene {
    /// The names of its models' `KHR_materials_variants`, in order. One without a name has its number.
    pub fn variants(&self) -> Vec<&str> {
        let mut known = HashSet::new();
        let all = self.models.iter().flat_map(|model| &model.variants);
        all.map(String::as_str).filter(|name| known.insert(*name)).collect()
    }

    /// The same scene with that variant on each model that has it. The two share their meshes and images.
    #[must_use]
    pub fn with_variant(&self, name: &str) -> Self {
        let mut scene = self.clone();
        for model in &mut scene.models {
            model.variant = model.variants.iter().position(|it| it == name).or(model.variant);
            for VariantSlot { material, mapping } in &model.slots {
                let chosen = &self.alternatives[mapping.material_in(model.variant) as usize];
                let shown = &mut scene.materials[*material as usize];
                *shown = Material { role: shown.role, ..chosen.clone() };
            }
        }
        scene
    }
}
