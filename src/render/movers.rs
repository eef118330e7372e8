//! Boxes around what moved from one pose to the next; see `wgsl/render/movers.wgsl`.
//! Shadow maps, photon paths and cache records outside them need not be computed again.

use std::collections::{BTreeSet, VecDeque};

use glam::{Affine3A, Vec3A, Vec4};
use obvhs::aabb::Aabb;

use super::geometry::morton_code;
use crate::gpu::{Format, GpuError, Scope, Texture};
use crate::scene::{Geometry, Material, Pose, luminance};

/// More than this many are merged with their neighbours.
const MAX_MOVERS: usize = 16;
/// `REMEMBERED_STEPS` in WGSL.
pub(super) const REMEMBERED_STEPS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Mover {
    /// Around where it was and where it is.
    pub bounds: Aabb,
    /// The furthest that any of its points moved.
    pub travel: f32,
    /// The greatest exposed radiance that it emits.
    emission: f32,
}

impl Mover {
    /// For what appears, vanishes or changes its look within a box.
    pub fn filling(bounds: Aabb, emission: f32) -> Self {
        Self { bounds, travel: bounds.diagonal().length(), emission }
    }

    fn union(self, other: Self) -> Self {
        Self {
            bounds: self.bounds.union(&other.bounds),
            travel: self.travel.max(other.travel),
            emission: self.emission.max(other.emission),
        }
    }
}

/// The vertices that one joint moves.
#[derive(Clone, Copy)]
struct JointBounds {
    at_rest: Aabb,
    /// How far morph targets at full weight can shift any of them.
    morph_reach: Vec3A,
    emission: f32,
}

/// Finds the movers between two poses.
pub(super) struct MotionBounds {
    influences: Vec<JointBounds>,
    /// Joints that share a vertex or a triangle. What lies between them is only within their union.
    parts: Vec<Vec<usize>>,
    /// Each material, with each joint that moves some of it.
    materials: BTreeSet<(u32, u32)>,
}

pub(super) fn box_corners(bounds: Aabb) -> impl Iterator<Item = Vec3A> {
    let is_high = |corner: u8| glam::BVec3A::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
    (0..8).map(move |corner| Vec3A::select(is_high(corner), bounds.max, bounds.min))
}

fn root_of(parents: &mut [usize], mut joint: usize) -> usize {
    while parents[joint] != joint {
        parents[joint] = parents[parents[joint]];
        joint = parents[joint];
    }
    joint
}

impl MotionBounds {
    pub fn new(geometry: &Geometry, materials: &[Material], exposure: f32, joints: usize) -> Self {
        let none = JointBounds { at_rest: Aabb::empty(), morph_reach: Vec3A::ZERO, emission: 0.0 };
        let mut influences = vec![none; joints];
        let mut parents: Vec<usize> = (0..joints).collect();
        let mut pairs = Vec::new();
        for triangle in &geometry.triangles[geometry.still_triangles..] {
            let mut part = None;
            for vertex in triangle.vertices.map(|vertex| vertex as usize) {
                let deformer = &geometry.deformers[vertex - geometry.still_vertices];
                let deltas = &geometry.morph_deltas[deformer.first_delta as usize..]
                    [..deformer.delta_count as usize];
                let reach = deltas.iter().map(|delta| Vec3A::from(delta.position.abs())).sum();
                let weighted = deformer.joints.iter().zip(deformer.weights);
                for (&joint, _) in weighted.filter(|(_, weight)| *weight != 0.0) {
                    let influence = &mut influences[joint as usize];
                    influence.at_rest.extend(geometry.vertices[vertex].position.into());
                    influence.morph_reach = influence.morph_reach.max(reach);
                    let pair = (triangle.material, joint);
                    pairs.extend((pairs.last() != Some(&pair)).then_some(pair));
                    let root = root_of(&mut parents, joint as usize);
                    parents[root] = *part.get_or_insert(root);
                }
            }
        }
        let mut parts = vec![Vec::new(); joints];
        for joint in (0..joints).filter(|&joint| influences[joint].at_rest.valid()) {
            parts[root_of(&mut parents, joint)].push(joint);
        }
        parts.retain(|part| !part.is_empty());
        let mut bounds = Self { influences, parts, materials: pairs.into_iter().collect() };
        bounds.set_emission(materials, exposure);
        bounds
    }

    pub fn set_emission(&mut self, materials: &[Material], exposure: f32) {
        self.influences.iter_mut().for_each(|influence| influence.emission = 0.0);
        for &(material, joint) in &self.materials {
            let most = &mut self.influences[joint as usize].emission;
            *most = most.max(exposure * luminance(materials[material as usize].emission));
        }
    }

    /// Boxes around the moving triangles of a material.
    pub fn around(&self, material: u32, pose: &Pose) -> impl Iterator<Item = Aabb> {
        self.materials.range((material, 0)..=(material, u32::MAX)).map(|&(_, joint)| {
            let JointBounds { at_rest, morph_reach, .. } = self.influences[joint as usize];
            let corners =
                box_corners(Aabb::new(at_rest.min - morph_reach, at_rest.max + morph_reach));
            let posed = corners.map(|it| pose.joints[joint as usize].transform_point3a(it));
            posed.fold(Aabb::empty(), |mut bounds, corner| *bounds.extend(corner))
        })
    }

    pub fn between(&self, before: &Pose, after: &Pose) -> Vec<Mover> {
        let weights = || before.morph_weights.iter().zip(&after.morph_weights);
        let heaviest = weights().map(|(old, new)| old.abs().max(new.abs())).fold(0.0, f32::max);
        let morphing = weights().map(|(old, new)| (new - old).abs()).fold(0.0, f32::max);
        let of_joint = |&joint: &usize| {
            let JointBounds { at_rest, morph_reach, emission } = self.influences[joint];
            let slack = heaviest * morph_reach;
            let [old, new]: [Affine3A; 2] = [before, after].map(|pose| pose.joints[joint]);
            let (mut bounds, mut travel) = (Aabb::empty(), 0.0f32);
            for corner in box_corners(Aabb::new(at_rest.min - slack, at_rest.max + slack)) {
                let [from, to] = [old, new].map(|joint| joint.transform_point3a(corner));
                bounds.extend(from).extend(to);
                travel = travel.max(from.distance(to));
            }
            travel += morphing * (new.matrix3.abs() * morph_reach).length();
            Mover { bounds, travel, emission }
        };
        let of_part = |joints: &Vec<usize>| joints.iter().map(of_joint).reduce(Mover::union);
        self.parts.iter().filter_map(of_part).filter(|mover| mover.travel > 0.0).collect()
    }
}

/// No more than kernels take.
pub(super) fn merged(mut movers: Vec<Mover>) -> Vec<Mover> {
    movers.sort_by_cached_key(|mover| morton_code(mover.bounds.center().into()));
    let neighbours = movers.chunks(movers.len().div_ceil(MAX_MOVERS).max(1));
    neighbours.filter_map(|movers| movers.iter().copied().reduce(Mover::union)).collect()
}

/// The movers of the scene's latest few steps, as kernels read them.
pub(super) struct MoverTable {
    table: Texture,
    steps: VecDeque<Vec<Mover>>,
}

impl MoverTable {
    /// Adds `mover_table` to `scope`.
    pub fn new(scope: &mut Scope) -> Result<Self, GpuError> {
        let texels = 1 + 2 * MAX_MOVERS * REMEMBERED_STEPS;
        let table = scope.gpu().table("the moving objects", texels, Format::Rgba32Float)?;
        let steps = vec![Vec::new(); REMEMBERED_STEPS].into();
        Ok(Self { table: scope.add("mover_table", table), steps })
    }

    /// Goes on from another's steps.
    pub fn continue_from(&mut self, other: &Self) {
        self.steps.clone_from(&other.steps);
    }

    pub fn push(&mut self, scope: &Scope, movers: Vec<Mover>) {
        self.steps.pop_back();
        self.steps.push_front(movers);
        let count = |last: usize| self.steps.range(..=last).map(Vec::len).sum::<usize>() as f32;
        let boxes = self.steps.iter().flatten().flat_map(|mover| {
            [mover.bounds.min.extend(mover.travel), mover.bounds.max.extend(mover.emission)]
        });
        let counts = Vec4::from(std::array::from_fn(count));
        let texels: Vec<Vec4> = std::iter::once(counts).chain(boxes).collect();
        scope.gpu().write_table(&self.table, &texels);
    }
}
