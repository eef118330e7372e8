//! Joins subscenes into the one scene that is rendered.
//!
//! A still part stays among the still triangles until its object first changes. From then on a copy
//! of it moves with a joint, just as if it had keys.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, Vec3};

use super::subscene::Subscene;
use crate::scene::NodeId;
use crate::scene::bounds::Bounds;
use crate::scene::deform::{joint_bounds, swept_bounds};
use crate::scene::mesh::Influence;
use crate::scene::part::Part;
use crate::scene::rig::{Joint, Rig};
use crate::scene::{
    Deformer, Geometry, Image, LoadedVertex, Material, MorphDelta, Scene, Triangle,
};

/// Which part of which subscene.
pub(super) type PartId = (u64, usize);

/// A joint's name in every composition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum JointId {
    Loaded {
        subscene: u64,
        index: usize,
    },
    /// One for parts that were loaded as still.
    Added {
        subscene: u64,
        node: NodeId,
    },
}

/// A part among the moving triangles. While these stay the same, so does the geometry.
#[derive(Clone, PartialEq)]
pub(super) struct MovingPart {
    pub id: PartId,
    /// For a part that was loaded as still: the joint for each of [`Part::joints`].
    joints: Vec<u32>,
    /// Its subscene's first joint, morph weight and material.
    offsets: [u32; 3],
    is_mirrored: bool,
}

/// Which triangles there are.
#[derive(Default)]
pub(super) struct Topology {
    pub moving: Vec<MovingPart>,
    /// The vertices of each of those.
    pub vertices: Vec<Range<usize>>,
    /// The first subscene's parts that are no longer among the still triangles.
    pub vacated: Vec<usize>,
    pub joints: Vec<JointId>,
    joint_bounds: Vec<Bounds>,
}

impl Topology {
    /// Of a scene without changes.
    pub fn of(scene: &Scene) -> Self {
        let parts = scene.parts.iter().enumerate();
        let moving = parts.filter(|(_, part)| !is_still(part, scene)).map(|(index, part)| {
            let (id, joints, offsets) = ((0, index), Vec::new(), [0; 3]);
            (MovingPart { id, joints, offsets, is_mirrored: false }, part.vertices.clone())
        });
        let (moving, vertices) = moving.unzip();
        let joints =
            (0..scene.rig.joints.len()).map(|index| JointId::Loaded { subscene: 0, index });
        let joint_bounds = joint_bounds(&scene.geometry, &scene.rig);
        Self { moving, vertices, vacated: Vec::new(), joints: joints.collect(), joint_bounds }
    }
}

fn is_still(part: &Part, loaded: &Scene) -> bool {
    part.triangles.start < loaded.geometry.still_triangles
}

/// What the subscenes add up to so far.
#[derive(Default)]
struct Sum {
    rig: Rig,
    materials: Vec<Material>,
    alternatives: Vec<Material>,
    images: Vec<Arc<Image>>,
    topology: Topology,
}

impl Sum {
    fn add(&mut self, subscene: &Subscene) {
        let (id, loaded) = (subscene.id, &*subscene.loaded);
        let (mut rig, materials) = (subscene.rig(), subscene.shown_materials());
        let counts = [self.rig.joints.len(), self.rig.morph_weights.len(), self.materials.len()];
        let offsets = counts.map(|count| count as u32);
        let ids = (0..rig.joints.len()).map(|index| JointId::Loaded { subscene: id, index });
        self.topology.joints.extend(ids);

        let is_hidden = rig.inherited(|_, node| node.is_hidden);
        let is_removed = rig.inherited(|node, _| subscene.removed.contains(&node));
        let has_moved = rig.inherited(|node, _| id != 0 || subscene.moved.contains(&node));
        let mut added_joints = HashMap::new();
        for (index, part) in loaded.parts.iter().enumerate() {
            let was_still = is_still(part, loaded);
            let has_moved = part.joints().iter().chain(&part.owner).any(|&node| has_moved[node]);
            if was_still && !has_moved {
                continue;
            } else if was_still && id == 0 {
                self.topology.vacated.push(index);
            }
            // Other parts hide by shrinking, but a skin shares its joints.
            if part.owner.is_some_and(|it| is_removed[it] || is_hidden[it] && part.skin.is_some()) {
                continue;
            }
            let joint_for = |&node: &NodeId| {
                *added_joints.entry(node).or_insert_with(|| {
                    rig.joints.push(joint_at(loaded, node));
                    self.topology.joints.push(JointId::Added { subscene: id, node });
                    self.topology.joints.len() as u32 - 1
                })
            };
            let joints = part.joints().iter().filter(|_| was_still).map(joint_for).collect();
            let mirrors = |rig: &Rig, node| rig.placement(node, 0.0).matrix3.determinant() < 0.0;
            let is_mirrored = (part.joints().first()).is_some_and(|&node| {
                has_moved && mirrors(&rig, node) != mirrors(&loaded.rig, node)
            });
            let id = (id, index);
            self.topology.moving.push(MovingPart { id, joints, offsets, is_mirrored });
        }

        // A patch may bring back the maps that another took away.
        let originals =
            loaded.materials.iter().filter(|it| subscene.materials.contains_key(&it.name));
        let first_image = self.images.len() as u32;
        let renumbered = |mut material: Material| {
            material.maps_mut().flatten().for_each(|map| map.image += first_image);
            material
        };
        self.alternatives
            .extend(loaded.alternatives.iter().chain(originals).cloned().map(renumbered));
        self.materials.extend(materials.into_iter().map(renumbered));
        self.images.extend(loaded.images.iter().cloned());
        self.rig.append(rig);
    }
}

/// A joint that moves with `node`, for vertices that were placed when `loaded` was built.
fn joint_at(loaded: &Scene, mut node: NodeId) -> Joint {
    loop {
        let inverse = loaded.rig.placement(node, 0.0).inverse();
        match loaded.rig.nodes[node].parent {
            // What a node has flattened cannot be placed again, so it follows the parent.
            Some(parent) if !inverse.is_finite() => node = parent,
            _ => return Joint::new(node, inverse * DAffine3::from_translation(loaded.origin)),
        }
    }
}

impl MovingPart {
    fn append_to(&self, geometry: &mut Geometry, loaded: &Scene) -> Range<usize> {
        let (source, part) = (&loaded.geometry, &loaded.parts[self.id.1]);
        let [first_joint, first_weight, first_material] = self.offsets;
        let (from, to) = (part.vertices.start as u32, geometry.vertices.len() as u32);
        geometry.copies.push((to, LoadedVertex { subscene: self.id.0, index: from }));
        for (within, index) in part.vertices.clone().enumerate() {
            let mut vertex = source.vertices[index];
            vertex.tangent[3] *= if self.is_mirrored { -1.0 } else { 1.0 };
            geometry.vertices.push(vertex);
            let first_delta = geometry.morph_deltas.len() as u32;
            let Some(deformer) =
                index.checked_sub(source.still_vertices).map(|it| &source.deformers[it])
            else {
                let Influence { joints, weights } =
                    part.skin.as_ref().map_or(Influence::RIGID, |skin| skin.influences[within]);
                let joints = joints.map(|joint| self.joints[joint as usize]);
                geometry.deformers.push(Deformer { joints, weights, first_delta, delta_count: 0 });
                continue;
            };
            let shifted = |it: &MorphDelta| MorphDelta { weight: first_weight + it.weight, ..*it };
            geometry.morph_deltas.extend(source.deltas_of(deformer).iter().map(shifted));
            let joints = deformer.joints.map(|joint| first_joint + joint);
            geometry.deformers.push(Deformer { joints, first_delta, ..*deformer });
        }
        geometry.triangles.extend(source.triangles[part.triangles.clone()].iter().map(|it| {
            let [a, b, c] = it.vertices.map(|vertex| vertex - from + to);
            let vertices = if self.is_mirrored { [a, c, b] } else { [a, b, c] };
            Triangle { vertices, material: first_material + it.material }
        }));
        to as usize..geometry.vertices.len()
    }
}

/// Also fills in the topology's vertices.
fn join_geometry(subscenes: &[Arc<Subscene>], topology: &mut Topology) -> Geometry {
    let first = &*subscenes[0].loaded;
    let Geometry { still_vertices, still_triangles, .. } = *first.geometry;
    let mut geometry = Geometry {
        vertices: first.geometry.vertices[..still_vertices].to_vec(),
        triangles: first.geometry.triangles[..still_triangles].to_vec(),
        still_vertices,
        still_triangles,
        vacated: topology.vacated.iter().map(|&it| first.parts[it].vertices.clone()).collect(),
        ..Geometry::default()
    };
    for part in &topology.moving {
        let subscene = &subscenes[subscenes.partition_point(|it| it.id < part.id.0)];
        topology.vertices.push(part.append_to(&mut geometry, &subscene.loaded));
    }
    geometry
}

/// The scene that follows an `earlier` one. It shares that one's geometry if it can.
pub(super) fn compose(
    subscenes: &[Arc<Subscene>],
    earlier: (&Scene, &Arc<Topology>),
) -> (Scene, Arc<Topology>) {
    let mut sum = Sum::default();
    subscenes.iter().for_each(|subscene| sum.add(subscene));
    let Sum { mut rig, materials, alternatives, images, mut topology } = sum;
    let is_same = topology.moving == earlier.1.moving
        && topology.vacated == earlier.1.vacated
        && topology.joints == earlier.1.joints
        && rig.morph_weights.len() == earlier.0.rig.morph_weights.len();
    let (geometry, topology) = if is_same {
        (Arc::clone(&earlier.0.geometry), Arc::clone(earlier.1))
    } else {
        let geometry = join_geometry(subscenes, &mut topology);
        topology.joint_bounds = joint_bounds(&geometry, &rig);
        (Arc::new(geometry), Arc::new(topology))
    };
    for (joint, bounds) in rig.joints.iter_mut().zip(&topology.joint_bounds) {
        joint.centre = if bounds.is_empty() { Vec3::ZERO } else { bounds.centre().as_vec3() };
    }

    let first = &*subscenes[0].loaded;
    let swept = swept_bounds(&topology.joint_bounds, &rig, first.origin);
    let scene = Scene {
        geometry,
        materials,
        alternatives,
        images,
        sky: Arc::clone(&first.sky),
        origin: first.origin,
        bounds: [
            first.bounds[0].min(swept.min.as_vec3()),
            first.bounds[1].max(swept.max.as_vec3()),
        ],
        exposure: first.exposure,
        revision: earlier.0.revision + 1,
        parts: Vec::new(),
        models: Vec::new(),
        rig,
        camera: first.camera.clone(),
        warnings: Default::default(),
    };
    (scene, topology)
}
