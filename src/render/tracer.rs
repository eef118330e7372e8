//! What `wgsl/render/rays.wgsl` traces through: the device's acceleration structure, or our own.

use super::bvh::{self, Refit};
use super::geometry::{Kind, Layout};
use crate::gpu::{AccelerationStructure, Commands, Format, GpuError, Scope, Texture, TriangleRun};

pub(super) enum Tracer {
    Hardware(AccelerationStructure),
    /// There is a refit only if something moves.
    Software(Option<Refit>),
}

impl Tracer {
    /// Adds to `scope` what the device's kind of tracing needs. `corners` is the table of them.
    pub fn new(layout: &Layout, corners: &Texture, scope: &mut Scope) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        if !gpu.uses_ray_queries() {
            return bvh::upload(layout, scope).map(Self::Software);
        }
        let runs = layout.casters.iter().zip([false, true]).flat_map(|(kinds, moves)| {
            kinds.iter().zip(Kind::ALL).map(move |(triangles, kind)| TriangleRun {
                triangles: triangles.start as u32..triangles.end as u32,
                is_opaque: kind != Kind::Cutout,
                moves,
            })
        });
        let structure = AccelerationStructure::new(&gpu, corners, runs.collect())?;
        let firsts: Vec<u32> = structure.firsts().collect();
        scope.add("instance_triangles", gpu.table_with("instances", &firsts, Format::R32Uint)?);
        scope.add("acceleration", structure.top.clone());
        let mut commands = gpu.commands()?;
        commands.build(&structure, true);
        commands.submit()?.wait()?;
        Ok(Self::Hardware(structure))
    }

    /// Follows the moving triangles, after they have been deformed.
    pub fn record_update(&self, commands: &mut Commands) {
        match self {
            Self::Hardware(structure) => commands.build(structure, false),
            Self::Software(refit) => refit.iter().for_each(|refit| refit.record(commands)),
        }
    }
}
