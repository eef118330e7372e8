//! Which of a scene's triangles belong to which object.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::Geometry;
use super::NodeId;
use super::mesh::Influence;

pub(super) struct Flattened {
    pub geometry: Geometry,
    pub parts: Vec<Part>,
    pub origin: DVec3,
    pub bounds: [Vec3; 2],
}

/// A run of the geometry that has one material and one owner. No triangle reaches outside it.
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// The innermost object that it belongs to.
    pub owner: Option<NodeId>,
    pub skin: Option<Box<Skin>>,
    pub material: u32,
    pub vertices: Range<usize>,
    pub triangles: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Skin {
    pub joints: Vec<NodeId>,
    /// For each vertex of a still part. A moving one has deformers instead.
    pub influences: Vec<Influence>,
}

impl Part {
    /// The nodes that place it.
    pub fn joints(&self) -> &[NodeId] {
        self.skin.as_ref().map_or(self.owner.as_slice(), |skin| &skin.joints)
    }

    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut NodeId> {
        self.owner.iter_mut().chain(self.skin.iter_mut().flat_map(|skin| &mut skin.joints))
    }

    /// Adds it to `parts`. It extends the last if it can and `may_join`, as instances do.
    pub fn add_to(self, parts: &mut Vec<Self>, may_join: bool) {
        let is_alike = |last: &&mut Self| {
            let are_rigid = last.skin.is_none() && self.skin.is_none();
            may_join && are_rigid && (last.owner, last.material) == (self.owner, self.material)
        };
        if let Some(last) = parts.last_mut().filter(is_alike) {
            (last.vertices.end, last.triangles.end) = (self.vertices.end, self.triangles.end);
        } else if !self.triangles.is_empty() {
            parts.push(self);
        }
    }
}
