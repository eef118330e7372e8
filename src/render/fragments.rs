//! Finds the surfaces that a view sees, and gives them their materials and direct light.
//! `wgsl/render/fragments.wgsl` describes the textures that this fills.

use super::chunks::{Chunks, Draws, Frustum};
use super::geometry::Kind;
use super::space::Eye;
use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, RasterState, Scope, Texture};

const SAMPLES: u32 = 4;

pub(super) struct Fragments {
    pub size: [u32; 2],
    sample_triangles: Texture,
    sample_depths: Texture,
    draws: Draws,
    /// A `QueueCount` of the second fragments.
    pub edge_count: Buffer,
    no_edges: Buffer,
    find: Dispatch,
    shade: Dispatch,
    shaded: [Texture; 3],
}

/// A texture with a texel for every fragment of a picture of `size`.
pub(super) fn fragment_texture(
    scope: &Scope,
    label: &str,
    [width, height]: [u32; 2],
) -> Result<Texture, GpuError> {
    scope.gpu().texture(label, [width, 2 * height], Format::Rgba32Uint)
}

fn shading(scope: &Scope, [places, looks, direct]: &[Texture; 3]) -> Result<Dispatch, GpuError> {
    scope.dispatch(
        "render/shade",
        &[("places_out", places), ("looks_out", looks), ("direct_out", direct)],
    )
}

impl Fragments {
    /// Adds the fragment textures to `scope`, which must hold `camera`.
    pub fn new(scope: &mut Scope, chunks: &Chunks, size: [u32; 2]) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let is_grid = !gpu.reads_multisampled();
        let (target_size, samples) =
            if is_grid { (size.map(|pixels| 2 * pixels), 1) } else { (size, SAMPLES) };
        scope.define("SAMPLES_IN_GRID", is_grid);
        let target = |label, format| gpu.raster_target(label, target_size, samples, format);
        // WebGPU cannot multisample 32-bit integers.
        let sample_triangles = target("the picture's samples", Format::Rg16Uint)?;
        let sample_depths = target("the picture's depths", Format::Depth32Float)?;
        let draws = chunks.draws(|kind| {
            let state = RasterState {
                color: Some(Format::Rg16Uint),
                samples,
                has_fragment_stage: true,
                overwrites_depth: false,
                culls_back_faces: kind == Kind::OneSided,
            };
            scope.draw(
                if kind == Kind::Cutout { "render/visibility_cutout" } else { "render/visibility" },
                state,
            )
        })?;

        let coverage =
            gpu.texture("the picture's fragments", [size[0], 2 * size[1]], Format::Rgba32Uint)?;
        let coverage = scope.add("fragment_coverage", coverage);
        let places =
            scope.add("fragment_places", fragment_texture(scope, "fragment places", size)?);
        let looks = scope.add("fragment_looks", fragment_texture(scope, "fragment looks", size)?);
        let direct = scope.add("fragment_direct", fragment_texture(scope, "direct light", size)?);
        let counter = || gpu.buffer_with("edge count", &[0u32, 1, 1, 0]);
        let edge_count = scope.add("edge_count", counter()?);
        super::replica::add_placeholders(scope)?;
        let shaded = [places, looks, direct];
        Ok(Self {
            find: scope.dispatch(
                if is_grid { "render/find_fragments_in_grid" } else { "render/find_fragments" },
                &[
                    ("sample_triangles", &sample_triangles),
                    ("coverage_out", &coverage),
                    ("edge_counter", &edge_count),
                ],
            )?,
            shade: shading(scope, &shaded)?,
            shaded,
            no_edges: counter()?,
            size,
            sample_triangles,
            sample_depths,
            draws,
            edge_count,
        })
    }

    pub fn record(&self, commands: &mut Commands, chunks: &Chunks, eye: &Eye) {
        commands.raster(
            "render/visibility",
            (Some(&self.sample_triangles), &self.sample_depths),
            false,
            |pass| {
                chunks.draw(pass, &self.draws, &Frustum::of(eye), 0);
            },
        );
        commands.copy_buffer(&self.no_edges, &self.edge_count);
        commands.run(&self.find, self.size);
        self.record_shading(commands);
    }

    pub fn shade_in(&mut self, scope: &Scope) -> Result<(), GpuError> {
        shading(scope, &self.shaded).map(|shade| self.shade = shade)
    }

    pub fn record_shading(&self, commands: &mut Commands) {
        commands.run(&self.shade, self.size);
        commands.run_indirect(&self.shade, 1, &self.edge_count);
    }
}
