//! Where moving vertices are, worked out on the host. The renderer does the same in a kernel.

use glam::{DVec3, Vec3};

use super::bounds::Bounds;
use super::rig::Rig;
use super::{Deformer, Geometry, MorphDelta, Pose};

pub(super) fn bounds_of_every_pose(geometry: &Geometry, rig: &Rig, origin: DVec3) -> Bounds {
    let still = geometry.vertices[..geometry.still_vertices].iter();
    let still = Bounds::around(still.map(|vertex| vertex.position.as_dvec3()));
    still.union(swept_bounds(&joint_bounds(geometry, rig), rig, origin))
}

/// For each joint, a box in the rest pose around what it influences, however that is morphed.
pub(super) fn joint_bounds(geometry: &Geometry, rig: &Rig) -> Vec<Bounds> {
    let (moving, times) = (&geometry.vertices[geometry.still_vertices..], rig.sample_times());
    let weight_ranges: Vec<[f64; 2]> = (rig.morph_weights.iter())
        .map(|track| {
            let weights = times.iter().map(|&time| track.at(time));
            [weights.clone().fold(f64::MAX, f64::min), weights.fold(f64::MIN, f64::max)]
        })
        .collect();

    let mut influenced = vec![Bounds::EMPTY; rig.joints.len()];
    for (vertex, deformer) in moving.iter().zip(&geometry.deformers) {
        let mut reach = Bounds::EMPTY.with(vertex.position.as_dvec3());
        for delta in geometry.deltas_of(deformer) {
            let [a, b] =
                weight_ranges[delta.weight as usize].map(|w| w * delta.position.as_dvec3());
            reach = Bounds { min: reach.min + a.min(b), max: reach.max + a.max(b) };
        }
        for (joint, _) in deformer.joints.iter().zip(deformer.weights).filter(|pair| pair.1 > 0.0) {
            influenced[*joint as usize] = influenced[*joint as usize].union(reach);
        }
    }
    influenced
}

/// A skinned vertex is a mean of its joints' images of it, so it stays inside their moved boxes.
pub(super) fn swept_bounds(joint_bounds: &[Bounds], rig: &Rig, origin: DVec3) -> Bounds {
    let mut swept = Bounds::EMPTY;
    for time in rig.sample_times().into_iter().filter(|_| !joint_bounds.is_empty()) {
        for (joint, reach) in rig.pose(time, origin, false).joints.iter().zip(joint_bounds) {
            swept = swept.union(reach.transformed(joint.as_daffine3()));
        }
    }
    // The margin covers the arcs between the sampled moments.
    let margin = if swept.is_empty() { 0.0 } else { 0.01 * swept.size().max_element() };
    Bounds { min: swept.min - margin, max: swept.max + margin }
}

impl Geometry {
    pub(super) fn deltas_of(&self, deformer: &Deformer) -> &[MorphDelta] {
        &self.morph_deltas[deformer.first_delta as usize..][..deformer.delta_count as usize]
    }

    /// Every vertex's position in a pose, computed on the host.
    pub(crate) fn positions(&self, pose: &Pose) -> Vec<Vec3> {
        let still = self.vertices[..self.still_vertices].iter().map(|vertex| vertex.position);
        still
            .chain((0..self.deformers.len()).map(|index| self.moving_position(index, pose)))
            .collect()
    }

    pub(crate) fn position(&self, vertex: usize, pose: &Pose) -> Vec3 {
        let moving = vertex.checked_sub(self.still_vertices);
        moving.map_or(self.vertices[vertex].position, |index| self.moving_position(index, pose))
    }

    /// `index` counts moving vertices only.
    pub(super) fn moving_position(&self, index: usize, pose: &Pose) -> Vec3 {
        let deformer = &self.deformers[index];
        let offset =
            |delta: &MorphDelta| delta.position * pose.morph_weights[delta.weight as usize];
        let offset: Vec3 = self.deltas_of(deformer).iter().map(offset).sum();
        let morphed = self.vertices[self.still_vertices + index].position + offset;
        let moved =
            deformer.joints.map(|joint| pose.joints[joint as usize].transform_point3(morphed));
        moved.into_iter().zip(deformer.weights).map(|(at, weight)| at * weight).sum()
    }
}
