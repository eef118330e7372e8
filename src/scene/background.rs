//! What the camera sees behind the scene, and the ground that catches shadows on it.

use std::sync::Arc;

use glam::{Affine3A, Vec3, vec3};

use super::error::{Problem, invalid};
use super::geometry::InstanceId;
use super::texels::to_byte;
use super::{Instance, Material, Mesh, Placement, Role, Scene, StoredMesh, srgb_from_linear};

/// In radii of what stands on it. It has no edge to see, and a sun three degrees up casts no longer shadow.
const GROUND_REACH: f32 = 24.0;
/// In those radii: how far it lies below its height, so that a floor at that very height shows.
const GROUND_GAP: f32 = 4e-4;
/// In diagonals of the scene. A ground further off would take the precision from all else.
const FURTHEST_GROUND: f32 = 10.0;
/// A moving scene's lowest point is looked for at so many moments.
const MOMENTS: u32 = 16;

/// What the camera sees where there is no surface, also through glass. The sky lights and is mirrored either way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// The sky itself.
    #[default]
    Sky,
    /// In linear RGB from 0 to 1. Neither the exposure nor the tone map changes it.
    Color(Vec3),
    /// Stills get an alpha channel. Pictures that cannot hold one are shown on white.
    Transparent,
}

impl Background {
    /// In sRGB: what a picture without alpha is laid over.
    pub(crate) fn codes(self) -> [u8; 3] {
        match self {
            Self::Sky => [0; 3],
            Self::Color(color) => color.to_array().map(|it| to_byte(srgb_from_linear(it))),
            Self::Transparent => [u8::MAX; 3],
        }
    }
}

/// An endless floor that shows only the shadows on it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ground {
    /// Without one, it lies under the lowest point.
    pub height: Option<f64>,
}

impl Scene {
    /// Of all but softboxes and backdrops.
    fn lowest_point(&self) -> f32 {
        let mut lowest = f32::INFINITY;
        for moment in 0..if self.is_animated() { MOMENTS } else { 1 } {
            let pose = self.pose(self.rig.duration() * f64::from(moment) / f64::from(MOMENTS - 1));
            for instance in self.geometry.instances.iter().filter(|it| moment == 0 || it.moves) {
                let (stored, placement) = (self.geometry.mesh_of(instance), instance.placement);
                let is_subject = self.materials[instance.material as usize].role.is_subject();
                if is_subject && stored.bounds_in(placement, &pose).min.y < lowest {
                    let vertices = 0..stored.mesh.vertices.len();
                    let heights = vertices.map(|it| stored.position(it, placement, &pose).y);
                    lowest = heights.fold(lowest, f32::min);
                }
            }
        }
        if lowest.is_finite() { lowest } else { self.bounds[0].y }
    }

    /// It is a surface like any other, so that it has motion vectors and cached light, but light passes through it.
    pub(super) fn add_ground(&mut self, ground: Ground) -> Result<(), Problem> {
        let [low, high] = self.bounds;
        let height = ground.height.map(|it| (it - self.origin.y) as f32);
        let height = height.unwrap_or_else(|| self.lowest_point());
        let gap = (low.y - height).max(height - high.y) / low.distance(high);
        if !(..=FURTHEST_GROUND).contains(&gap) {
            return Err(invalid!(
                "the ground's `height` must be within {FURTHEST_GROUND} times the scene's size of it"
            ));
        }
        let radius = (0.5 * low.distance(high)).max(high.y - height);
        let middle = low.midpoint(high).with_y(height - GROUND_GAP * radius);
        let corners = [[-1.0, 1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]]
            .map(|[x, z]| middle + GROUND_REACH * radius * vec3(x, 0.0, z));
        self.materials.push(Material {
            role: Role::Ground,
            hidden_from_behind: true,
            ..Material::default()
        });
        let geometry = Arc::make_mut(&mut self.geometry);
        let mesh = geometry.add_mesh(StoredMesh::new(Mesh::quad(corners), true));
        geometry.instances.push(Instance {
            id: InstanceId(geometry.instances.len() as u64),
            mesh,
            material: self.materials.len() as u32 - 1,
            placement: Placement::Fixed(Affine3A::IDENTITY),
            is_hidden: false,
            moves: false,
            owner: None,
            outline: None,
        });
        self.bounds_without_ground = Some(self.bounds);
        self.bounds = [low.min(corners[3]), high.max(corners[1])];
        Ok(())
    }

    /// The box that viewers move around in.
    pub(crate) fn shown_bounds(&self) -> [Vec3; 2] {
        self.bounds_without_ground.unwrap_or(self.bounds)
    }
}
