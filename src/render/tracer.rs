//! What `wgsl/render/rays.wgsl` traces through: the device's acceleration structure, or our own.

use super::bvh::{self, Refit, StillNodes};
use super::geometry::{RasterKind, TriangleLayout};
use crate::gpu::{AccelerationStructure, Commands, Format, GpuError, Scope, Texture, TriangleRun};

pub(super) enum Tracer {
    Hardware(AccelerationStructure),
    /// There is a refit only if something moves.
    Software(StillNodes, Option<Refit>),
}

impl Tracer {
    /// Adds to `scope` what the device's kind of tracing needs. `corners` is the table of them.
    /// Triangles that cast no shadow are included only if rays carry the picture, as `shows_all` says.
    /// An `earlier` one has the same still triangles.
    pub fn new(
        layout: &TriangleLayout,
        corners: &Texture,
        shows_all: bool,
        earlier: Option<&Self>,
        scope: &mut Scope,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let traced = if shows_all { &layout.groups } else { &layout.casters };
        if !gpu.uses_ray_queries() {
            let kept = match earlier {
                Some(Self::Software(nodes, _)) => Some(nodes),
                _ => None,
            };
            let (nodes, refit) = bvh::upload(layout, traced, kept, scope)?;
            return Ok(Self::Software(nodes, refit));
        }
        let runs = [false, true].into_iter().flat_map(|moves| {
            RasterKind::ALL.into_iter().flat_map(move |kind| {
                let [casters, all] =
                    [&layout.casters, traced].map(|it| &it[usize::from(moves)][kind as usize]);
                [
                    (casters.start..casters.end, kind != RasterKind::Cutout),
                    (casters.end..all.end, false),
                ]
                .map(|(run, is_opaque)| TriangleRun {
                    triangles: run.start as u32..run.end as u32,
                    is_opaque,
                    moves,
                })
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
            Self::Software(_, refit) => refit.iter().for_each(|refit| refit.record(commands)),
        }
    }
}
