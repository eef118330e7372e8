//! Finds what each of a pixel's four samples sees; see `wgsl/render/view/visibility.wgsl`.
//!
//! Rays do it, at a cost that follows the picture. The rasteriser does where it is much the quicker,
//! and for a layered stream, whose client rasterises too.

use std::sync::Arc;

use super::Purpose;
use super::lists::List;
use crate::gpu::{Commands, Dispatch, Format, GpuError, RasterPass, RasterState, Scope, Texture};
use crate::render::geometry::chunks::{ChunkSource, Chunks, Draws, Frustum, RasterKind};
use crate::render::space::Eye;
use crate::render::world::{World, WorldResources};

const SAMPLES: u32 = 4;

/// Up to this many triangles for each pixel, a software adapter rasterises at least 1.5 times as fast.
const RASTERISED_PER_PIXEL: u64 = 2; // Empirical: bench frame.

struct Rasteriser {
    chunks: Arc<Chunks>,
    draws: Draws,
    triangles: Texture,
    depths: Texture,
}

/// One way to find the samples, with the kernels that list the pixels on edges and that resolve them.
struct Source<First> {
    first: First,
    edges: [Dispatch; 2],
}

pub(super) struct Visibility {
    size: [u32; 2],
    scope: Scope,
    edges: List,
    /// Absent where the rasteriser does it all.
    traced: Option<Source<Dispatch>>,
    /// With what it was made from. It cannot cut sections.
    drawn: Option<(Source<Rasteriser>, Arc<ChunkSource>)>,
    /// Whether that is a layered stream's, which ends when the scene's tables change.
    is_for_layers: bool,
}

impl Rasteriser {
    /// It draws into the `targets` of an earlier one, if there is one.
    fn new(
        scope: &mut Scope,
        chunks: Arc<Chunks>,
        size: [u32; 2],
        targets: Option<[Texture; 2]>,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        chunks.add_to(scope);
        let target = |label, format| gpu.raster_target(label, size, SAMPLES, format);
        // WebGPU cannot multisample 32-bit integers.
        let new = || {
            Ok([
                target("the picture's samples", Format::Rg16Uint)?,
                target("the picture's depths", Format::Depth32Float)?,
            ])
        };
        let [triangles, depths] = targets.map_or_else(new, Ok::<_, GpuError>)?;
        let (triangles, depths) =
            (scope.add("sample_triangles", triangles), scope.add("sample_depths", depths));
        let draws = Draws::new(scope, |kind| {
            let state = RasterState {
                color: Some(Format::Rg16Uint),
                samples: SAMPLES,
                has_fragment_stage: true,
                overwrites_depth: false,
                culls_back_faces: kind == RasterKind::OneSided,
            };
            let has_alpha = kind == RasterKind::Cutout;
            (
                if has_alpha { "render/view/rasterise_cutouts" } else { "render/view/rasterise" },
                state,
            )
        })?;
        Ok(Self { chunks, draws, triangles, depths })
    }
}

impl Visibility {
    /// Adds `visibility` and `depths` to `scope`. It borrows a list, and a texture with two words for
    /// every fragment.
    pub fn new(
        scope: &mut Scope,
        world: &WorldResources,
        size: [u32; 2],
        purpose: Purpose,
        list: &List,
        scratch: &Texture,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let visibility =
            scope.add("visibility", gpu.texture("visibility", size, Format::Rgba32Uint)?);
        let depths = scope.add("depths", gpu.texture("depths", size, Format::R32Uint)?);
        let mut scope = scope.clone();
        scope.add("visibility_out", visibility);
        scope.add("depths_out", depths);
        let edges = List::within(&gpu, &list.table)?;
        let is_for_layers = purpose == Purpose::Layers;
        let mut visibility = Self { size, scope, edges, traced: None, drawn: None, is_for_layers };
        let is_drawn =
            gpu.reads_multisampled() && (is_for_layers || visibility.is_quicker_drawn(world));
        if is_drawn {
            visibility.draw_from(world)?;
        }
        if !is_drawn || visibility.scope.needs("HAS_SECTIONS") {
            let mut scope = visibility.scope.clone();
            scope.add("first_samples", scratch.clone());
            let first =
                scope.dispatch("render/view/trace_pixels", &[("first_samples_out", scratch)])?;
            let edges = visibility
                .edge_kernels(&scope, ["render/view/find_edges", "render/view/trace_edges"])?;
            visibility.traced = Some(Source { first, edges });
        }
        Ok(visibility)
    }

    fn is_quicker_drawn(&self, world: &WorldResources) -> bool {
        let pixels = u64::from(self.size[0]) * u64::from(self.size[1]);
        self.scope.gpu().specialises()
            && world.chunks.triangle_count() <= RASTERISED_PER_PIXEL * pixels
    }

    fn edge_kernels(
        &self,
        scope: &Scope,
        [find, resolve]: [&str; 2],
    ) -> Result<[Dispatch; 2], GpuError> {
        Ok([
            scope.dispatch(find, &self.edges.filled())?,
            scope.dispatch(resolve, &self.edges.read())?,
        ])
    }

    fn draw_from(&mut self, world: &WorldResources) -> Result<(), GpuError> {
        let mut scope = self.scope.clone();
        let targets = self.drawn.take().map(|(it, _)| [it.first.triangles, it.first.depths]);
        let first =
            Rasteriser::new(&mut scope, world.chunks.get(&self.scope.gpu())?, self.size, targets)?;
        let edges = self.edge_kernels(
            &scope,
            ["render/view/find_drawn_edges", "render/view/resolve_drawn_edges"],
        )?;
        self.drawn = Some((Source { first, edges }, Arc::clone(&world.chunks)));
        Ok(())
    }

    /// Takes in the instances that have come and gone. With too many, it turns to rays for good.
    pub fn follow(&mut self, world: &WorldResources) -> Result<(), GpuError> {
        match &self.drawn {
            Some((_, chunks)) if Arc::ptr_eq(chunks, &world.chunks) => {}
            Some(_) if self.is_for_layers || self.is_quicker_drawn(world) => {
                self.draw_from(world)?
            }
            _ => self.drawn = None,
        }
        Ok(())
    }

    /// Rays find all four samples only on edges, unless it `is_thorough`.
    pub fn record(&self, commands: &mut Commands, world: &World, eye: &Eye, is_thorough: bool) {
        let [find, resolve] =
            match (self.drawn.as_ref().filter(|_| !world.has_sections()), &self.traced) {
                (Some((Source { first: it, edges }, _)), _) => {
                    let draw = |pass: &mut RasterPass| {
                        it.chunks.draw(
                            pass,
                            &it.draws,
                            world.placed_instances(),
                            &Frustum::of(eye),
                            0,
                        )
                    };
                    commands.raster(
                        "render/view/rasterise",
                        Some(&it.triangles),
                        &it.depths,
                        false,
                        draw,
                    );
                    edges
                }
                (None, traced) => {
                    let Source { first, edges } =
                        traced.as_ref().expect("a scene that may need rays has them");
                    commands.run(first, self.size);
                    edges
                }
            };
        commands.empty_queue(&self.edges.count);
        commands.run_steps(find, [(is_thorough.into(), self.size)]);
        commands.run_over(resolve, &self.edges.count);
    }
}
