//! Rasterises which triangle each of a pixel's four samples sees; see `wgsl/render/samples.wgsl`.

use super::WorldResources;
use super::chunks::{Chunks, Draws, Frustum};
use super::geometry::RasterKind;
use super::occlusion::{CullingView, OcclusionCuller};
use super::space::Eye;
use crate::gpu::{Commands, Format, GpuError, RasterPass, RasterState, Scope, Texture};

const SAMPLES: u32 = 4;

pub(super) struct Visibility {
    size: [u32; 2],
    triangles: Texture,
    depths: Texture,
    /// One, unless each sample is drawn on its own.
    quadrants: u32,
    draws: Draws,
    culler: Option<OcclusionCuller>,
}

impl Visibility {
    /// Adds the targets to `scope`, which must hold `camera`.
    pub fn new(
        scope: &mut Scope,
        world: &WorldResources,
        size: [u32; 2],
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let (target_size, samples) = match gpu.reads_multisampled() {
            true => (size, SAMPLES),
            false => (size.map(|pixels| 2 * pixels), 1),
        };
        scope.define("SAMPLES_IN_QUADRANTS", samples == 1);
        let target = |label, format| gpu.raster_target(label, target_size, samples, format);
        // WebGPU cannot multisample 32-bit integers.
        let triangles = target("the picture's samples", Format::Rg16Uint)?;
        let depths = target("the picture's depths", Format::Depth32Float)?;
        let draws = world.chunks.draws(|kind| {
            let state = RasterState {
                color: Some(Format::Rg16Uint),
                samples,
                has_fragment_stage: true,
                overwrites_depth: false,
                culls_back_faces: kind == RasterKind::OneSided,
            };
            scope.draw(
                if kind == RasterKind::Cutout {
                    "render/visibility_cutout"
                } else {
                    "render/visibility"
                },
                state,
            )
        })?;
        let triangles = scope.add("sample_triangles", triangles);
        let depths = scope.add("sample_depths", depths);
        let culler = (world.indices.as_ref())
            .map(|indices| {
                OcclusionCuller::new(scope, &world.chunks, indices, CullingView::Camera, size)
            })
            .transpose()?;
        Ok(Self { size, triangles, depths, quadrants: SAMPLES / samples, draws, culler })
    }

    pub fn record(&self, commands: &mut Commands, chunks: &Chunks, eye: &Eye) {
        let frustum = Frustum::of(eye);
        match &self.culler {
            None => {
                self.raster(commands, false, |pass| chunks.draw(pass, &self.draws, &frustum, 0))
            }
            Some(culler) => culler.record(commands, chunks, [(0, frustum)], |commands, keeps| {
                self.raster(commands, keeps, |pass| culler.draw(pass, &self.draws, 0));
            }),
        }
    }

    fn raster(
        &self,
        commands: &mut Commands,
        keeps_contents: bool,
        draw: impl Fn(&mut RasterPass),
    ) {
        let targets = (Some(&self.triangles), &self.depths);
        commands.raster("render/visibility", targets, keeps_contents, |pass| {
            for quadrant in 0..self.quadrants {
                let corner = [quadrant % 2 * self.size[0], quadrant / 2 * self.size[1]];
                pass.set_viewport(corner, self.size);
                pass.step = quadrant;
                draw(pass);
            }
        });
    }
}
