//! The same two levels for the device's ray queries; see `wgsl/render/geometry/ray_queries.wgsl`.

use std::collections::HashMap;

use super::instances::{CASTS_NO_SHADOW, CUTOUT, HIDDEN, Instances, rows_of};
use super::meshes::{Meshes, Slot};
use crate::gpu::{
    AccelerationStructure, BottomLevel, Commands, GpuError, Scope, TopLevelInstance, wgsl,
};

const SEEN: u8 = wgsl::SEEN as u8;
const CASTING: u8 = wgsl::CASTING as u8;

pub(super) struct RayQueries {
    structure: AccelerationStructure,
    /// A bottom level has its mesh's number, but for these further instances of meshes that deform.
    own_levels: HashMap<u32, usize>,
}

impl RayQueries {
    /// Adds `acceleration` to `scope`.
    pub fn new(
        meshes: &Meshes,
        instances: &Instances,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let (geometry, mut triangles, mut firsts) = (&meshes.geometry, Vec::new(), Vec::new());
        for mesh in geometry.meshes.iter() {
            firsts.push(triangles.len() as u32);
            triangles.extend_from_slice(&mesh.mesh.triangles);
        }
        let level = |number: usize, slot: Slot, deforms: bool| {
            let mesh = &geometry.meshes[number];
            BottomLevel {
                texels: slot.first_vertex
                    ..slot.first_vertex + slot.stride * mesh.mesh.vertices.len() as u32,
                stride: slot.stride,
                triangles: firsts[number]..firsts[number] + mesh.triangle_count(),
                deforms,
            }
        };
        let mut levels: Vec<_> =
            (0..firsts.len()).map(|it| level(it, meshes.slots[it], false)).collect();
        let mut own_levels = HashMap::new();
        for (number, instance) in geometry.numbered().filter(|it| it.1.placement.is_deformed()) {
            // A mesh that deforms has no vertices but its instances'.
            let own = level(instance.mesh as usize, meshes.slot_of(number), true);
            match levels[instance.mesh as usize].deforms {
                true => {
                    own_levels.insert(number, levels.len());
                    levels.push(own);
                }
                false => levels[instance.mesh as usize] = own,
            }
        }
        let structure = AccelerationStructure::new(
            &scope.gpu(),
            &meshes.vertices,
            &triangles,
            levels,
            instances.room,
        )?;
        scope.add("acceleration", structure.top.clone());
        Ok(Self { structure, own_levels })
    }

    pub fn record_update(
        &mut self,
        commands: &mut Commands,
        meshes: &Meshes,
        instances: &Instances,
        due: &[u32],
    ) {
        for &number in due {
            let placed = &instances.placed[number as usize];
            let mask = if placed.has(CASTS_NO_SHADOW) { SEEN } else { SEEN | CASTING };
            let transform =
                if placed.has(HIDDEN) { glam::Affine3A::IDENTITY } else { placed.transform };
            let instance = TopLevelInstance {
                bottom_level: self
                    .own_levels
                    .get(&number)
                    .copied()
                    .unwrap_or(meshes.geometry.instances[number as usize].mesh as usize),
                transform: bytemuck::cast(rows_of(transform)),
                mask: if placed.has(HIDDEN) { 0 } else { mask },
                is_opaque: !placed.has(CUTOUT),
            };
            self.structure.set_instance(number, &instance);
        }
        commands.build(&mut self.structure);
    }
}
