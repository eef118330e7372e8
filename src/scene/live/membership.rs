//! Objects that come and go.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use glam::{Affine3A, Mat3A};

use super::lights::LiveLamp;
use super::object::{Object, Part};
use super::source::Source;
use super::{LiveScene, Touched};
use crate::scene::error::Problem;
use crate::scene::names::{Names, Namespaces};
use crate::scene::rig::Joint;
use crate::scene::{
    Instance, InstanceId, Model, NodeId, ObjectProperties, Patch, PatchError, Placement, limits,
};

/// `name`, or else the first of `name#2`, `name#3` and so on that is free.
fn free_name(name: String, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name}#{number}"));
    std::iter::once(name.clone()).chain(numbered).find(|it| !is_taken(it)).expect("one is free")
}

impl LiveScene {
    fn insert_object(&mut self, object: Object) -> NodeId {
        let (name, parent) = (object.name.clone(), object.parent);
        self.sources.note_use(&object.source);
        let id = self.objects.insert(Arc::new(object));
        name.into_iter().for_each(|name| self.names.insert_mut(name, id));
        parent.into_iter().for_each(|parent| self.children.insert_mut((parent, id)));
        id
    }

    fn insert_part(&mut self, part: Part, owner: Option<NodeId>) -> usize {
        let is_jointed = part.joints.is_some();
        let number = self.parts.insert(part);
        if is_jointed {
            self.jointed.insert_mut(number);
        }
        owner
            .into_iter()
            .for_each(|it| Arc::make_mut(&mut self.objects[it]).parts.push(number as u32));
        number
    }

    /// Gives a new part an instance, which is completed when its owner is placed.
    fn show_part(&mut self, number: usize, owner: Option<NodeId>) {
        let (part, id) = (&self.parts[number], InstanceId(self.next_instance));
        let instance = Instance {
            id,
            owner,
            mesh: part.source.meshes[part.loaded().mesh as usize],
            ..*part.loaded()
        };
        self.next_instance += 1;
        Arc::make_mut(&mut self.scene_mut().geometry).instances.put(number, instance);
    }

    /// Makes objects, parts and lamps of all that a source holds. Returns the objects, and the parts
    /// with their owners.
    pub(super) fn admit(
        &mut self,
        source: &Arc<Source>,
    ) -> (Vec<NodeId>, Vec<(usize, Option<NodeId>)>) {
        let (rig, geometry) = (&source.scene.rig, &source.scene.geometry);
        let mut ids: Vec<NodeId> = Vec::with_capacity(rig.nodes.len());
        for (node, loaded) in rig.nodes.iter().enumerate() {
            let name = (!loaded.name.is_empty()).then(|| loaded.name.as_str().into());
            let (parent, source) = (loaded.parent.map(|parent| ids[parent]), Arc::clone(source));
            ids.push(self.insert_object(Object {
                name,
                parent,
                source,
                node,
                set: None,
                parts: Vec::new(),
            }));
        }
        let first_joint = |it: &Instance| match it.placement {
            Placement::Fixed(_) => None,
            Placement::Joint(first) | Placement::Deformed { first_joint: first, .. } => {
                Some(first as usize)
            }
        };
        // Each run of joints is kept whole, so that the first change numbers them as they were.
        let starts: BTreeSet<usize> = geometry.instances.iter().filter_map(first_joint).collect();
        let ends = starts.iter().copied().skip(1).chain([rig.joints.len()]);
        let run = |(&start, end): (&usize, usize)| {
            (
                start,
                rig.joints[start..end]
                    .iter()
                    .map(|it| Joint { node: ids[it.node], ..*it })
                    .collect(),
            )
        };
        let runs: HashMap<usize, Arc<[Joint]>> = starts.iter().zip(ends).map(run).collect();
        let mut parts = Vec::with_capacity(geometry.instances.len());
        for (instance, loaded) in geometry.numbered() {
            let joints = first_joint(loaded).map(|first| Arc::clone(&runs[&first]));
            let owner = loaded.owner.map(|owner| ids[owner]);
            parts.push((
                self.insert_part(Part { source: Arc::clone(source), instance, joints }, owner),
                owner,
            ));
        }
        let lamps = rig.lamps.iter().map(|it| LiveLamp {
            loaded: it.clone(),
            object: Some(ids[it.node]),
            set: Default::default(),
        });
        Arc::make_mut(&mut self.lamps).extend(lamps);
        (ids, parts)
    }

    pub(super) fn add_model(
        &mut self,
        name: &str,
        model: &Model,
        touched: &mut Touched,
    ) -> Result<Vec<String>, PatchError> {
        if self.names.contains_key(name) {
            return Err(PatchError::Taken { kind: "an object", name: name.to_owned() });
        }
        let mut content = model.instantiate(name)?;
        // A name is claimed as it stands, or after the model's. No other can be in its way.
        let own = content
            .rig
            .nodes
            .iter()
            .map(|node| node.name.as_str())
            .filter(|it| self.names.contains_key(*it));
        let after = self
            .names
            .range::<str, _>((std::ops::Bound::Included(name), std::ops::Bound::Unbounded));
        let qualified = after.map(|it| &**it.0).take_while(|it| it.starts_with(name));
        let objects: Names = own.chain(qualified).collect();
        content.names = Namespaces {
            objects,
            lights: self.lamps.iter().map(|it| it.loaded.name.as_str()).collect(),
            materials: self
                .sources
                .iter()
                .flat_map(|it| it.materials())
                .map(|it| it.name.as_str())
                .collect(),
        };
        let loaded = content.build_unstaged().and_then(|loaded| {
            let [old, new] = [&self.scene.geometry, &loaded.geometry];
            limits::check_geometry(
                old.stored().chain(new.stored()),
                self.parts.count() + new.instances.len(),
            )?;
            limits::NODES.check(self.objects.count() + loaded.rig.nodes.len())?;
            limits::LIGHTS.check(self.lamps.len() + loaded.rig.lamps.len())?;
            Ok(loaded)
        });
        let loaded =
            loaded.map_err(|problem| PatchError::of("object", name)(problem.to_string()))?;
        let warnings = loaded.warnings().to_vec();
        loaded.geometry.prepare_for_rays();
        let source = self.sources.add(loaded, Arc::make_mut(&mut self.scene));
        let (objects, parts) = self.admit(&source);
        parts.into_iter().for_each(|(number, owner)| self.show_part(number, owner));
        touched.objects.extend(objects.into_iter().filter(|&id| self.objects[id].parent.is_none()));
        (touched.is_rig_outdated, touched.is_layout_new) = (true, true);
        Ok(warnings)
    }

    /// Refuses too many before any is made.
    pub(super) fn check_copies(&self, patch: &Patch) -> Result<(), PatchError> {
        let (mut totals, mut sizes) =
            ([self.objects.count(), self.parts.count(), 0], HashMap::new());
        for (name, values) in &patch.objects {
            let is_new = !self.names.contains_key(&**name) || patch.removed_objects.contains(name);
            let Some(original) = values.copy_of.as_ref().filter(|_| is_new) else { continue };
            let size = *sizes.entry(self.find(original)?).or_insert_with_key(|&original| {
                let objects = self.subtree(original);
                let parts = objects.iter().flat_map(|&it| &self.objects[it].parts);
                let instances = parts.map(|&part| &self.scene.geometry.instances[part as usize]);
                let deformed = instances.clone().filter(|it| it.placement.is_deformed());
                [
                    objects.len(),
                    instances.count(),
                    deformed.map(|it| self.scene.geometry.mesh_of(it).mesh.triangles.len()).sum(),
                ]
            });
            totals = std::array::from_fn(|at| totals[at] + size[at]);
            let refuse = |problem: Problem| PatchError::of("object", name)(problem.to_string());
            limits::NODES.check(totals[0].max(totals[1])).map_err(refuse)?;
        }
        // Each copy of a skin has vertices of its own.
        let stored =
            || self.scene.geometry.stored().map(|mesh| mesh.triangles.len()).sum::<usize>();
        let triangles = if totals[2] > 0 { stored() + totals[2] } else { 0 };
        limits::TRIANGLES.check(triangles).map_err(|problem| PatchError::Scene(problem.to_string()))
    }

    /// What is inside the copy is named after it, as in `spare/wheel`.
    pub(super) fn add_copy(
        &mut self,
        name: &str,
        before: &Self,
        original: NodeId,
        touched: &mut Touched,
    ) -> Result<(), PatchError> {
        let refuse = PatchError::of("object", name);
        let parent = before.objects[original].parent;
        let is_gone = |id: NodeId| {
            !self.objects.get(id).is_some_and(|it| Arc::ptr_eq(it, &before.objects[id]))
        };
        if name.is_empty() {
            return Err(refuse("the name is empty".to_owned()));
        } else if parent.is_some_and(is_gone) {
            return Err(refuse("the patch removes the parent that it would have".to_owned()));
        }
        let (originals, mut ids) = (before.subtree(original), HashMap::new());
        for &id in &originals {
            let mut copy = Object { parts: Vec::new(), ..Object::clone(&before.objects[id]) };
            let copy_of = copy.name.as_deref().filter(|_| id == original).map(str::to_owned);
            copy.set = Some(Box::new(ObjectProperties {
                copy_of,
                ..copy.set.map(|it| *it).unwrap_or_default()
            }));
            copy.parent = copy.parent.map(|parent| ids.get(&parent).copied().unwrap_or(parent));
            let inner = |own: Arc<str>| {
                free_name(format!("{name}/{own}"), |it| self.names.contains_key(it)).into()
            };
            copy.name = if id == original { Some(name.into()) } else { copy.name.map(inner) };
            ids.insert(id, self.insert_object(copy));
        }
        let mut skins: HashMap<*const Joint, Arc<[Joint]>> = HashMap::new();
        for &id in &originals {
            for &number in &before.objects[id].parts {
                let mut part = before.parts[number as usize].clone();
                let moved = |it: &Joint| Joint {
                    node: ids.get(&it.node).copied().unwrap_or(it.node),
                    ..*it
                };
                part.joints = part.joints.map(|own| {
                    Arc::clone(
                        skins
                            .entry(own.as_ptr())
                            .or_insert_with(|| own.iter().map(moved).collect()),
                    )
                });
                let number = self.insert_part(part, Some(ids[&id]));
                self.show_part(number, Some(ids[&id]));
            }
        }
        for lamp in before.lamps.iter() {
            let Some(&object) = lamp.object.and_then(|it| ids.get(&it)) else { continue };
            let mut copy = LiveLamp { object: Some(object), ..lamp.clone() };
            copy.loaded.name = free_name(format!("{name}/{}", lamp.loaded.name), |it| {
                self.lamps.iter().any(|lamp| lamp.loaded.name == it)
            });
            self.add_lamp(copy)?;
        }
        touched.objects.insert(ids[&original]);
        (touched.is_rig_outdated, touched.is_layout_new) = (true, true);
        Ok(())
    }

    /// Nothing is left to do if it was inside another that has been removed.
    pub(super) fn remove(&mut self, object: NodeId, touched: &mut Touched) {
        if self.objects.get(object).is_none() {
            return;
        }
        for id in self.subtree(object).into_iter().rev() {
            self.drop_materials(Some(id), self.objects[id].source.id);
            let object = self.objects.remove(id);
            object.name.iter().for_each(|name| _ = self.names.remove_mut(name));
            object.parent.iter().for_each(|&parent| _ = self.children.remove_mut(&(parent, id)));
            object.parts.iter().for_each(|&part| self.remove_part(part as usize));
            self.sources.note_end_of_use(&object.source);
        }
        let is_gone =
            |lamp: &LiveLamp| lamp.object.is_some_and(|it| self.objects.get(it).is_none());
        if self.lamps.iter().any(is_gone) {
            self.lamps = Arc::new(self.lamps.iter().filter(|it| !is_gone(it)).cloned().collect());
        }
        (touched.is_rig_outdated, touched.is_layout_new) = (true, true);
    }

    /// Its instance stays, without any area, until another takes its number.
    fn remove_part(&mut self, number: usize) {
        self.parts.remove(number);
        self.jointed.remove_mut(&number);
        self.outliers.remove_mut(&number);
        let (id, [low, high]) = (InstanceId(self.next_instance), self.loaded.bounds);
        self.next_instance += 1;
        let instance = &mut Arc::make_mut(&mut self.scene_mut().geometry).instances[number];
        // Spread out, they do not all crowd into one node of a tree.
        let translation = (low + (high - low) * crate::scene::sampling::scattered(number)).into();
        let placement = Placement::Fixed(Affine3A { matrix3: Mat3A::ZERO, translation });
        *instance = Instance {
            id,
            mesh: 0,
            material: 0,
            placement,
            is_hidden: true,
            moves: true,
            owner: None,
            outline: None,
        };
    }

    /// Comes after all removals, and before anything takes the numbers that they have freed.
    pub(super) fn check_joints(&self, removed: &str) -> Result<(), PatchError> {
        let mut joints = self
            .jointed
            .iter()
            .flat_map(|&part| self.parts[part].joints.iter().flat_map(|it| it.iter()));
        match joints.all(|joint| self.objects.get(joint.node).is_some()) {
            true => Ok(()),
            false => Err(PatchError::of("object", removed)(
                "it holds a joint of a skin that would stay; remove that too".to_owned(),
            )),
        }
    }

    pub(super) fn drop_unused_models(&mut self) {
        for source in self.sources.drop_unused(Arc::make_mut(&mut self.scene)) {
            self.drop_materials_of(&source);
        }
    }
}
