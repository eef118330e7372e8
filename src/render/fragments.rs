//! Finds the surfaces that a view sees, and gives them their materials and direct light.
//! `wgsl/render/fragments.wgsl` describes the textures that this fills.

use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture};

pub(super) struct Fragments {
    pub size: [u32; 2],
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
    pub fn new(scope: &mut Scope, size: [u32; 2]) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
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
                "render/find_fragments",
                &[("coverage_out", &coverage), ("edge_counter", &edge_count)],
            )?,
            shade: shading(scope, &shaded)?,
            shaded,
            no_edges: counter()?,
            size,
            edge_count,
        })
    }

    pub fn record(&self, commands: &mut Commands) {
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
