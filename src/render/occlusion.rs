//! Two-phase occlusion culling of single triangles, for a camera or for a lamp's cube faces.
//!
//! The first phase draws what was visible last time. Every triangle in the frustum is then tested
//! against a pyramid of those depths, and the second phase draws the few that have come into view.
//! So nothing that shows is ever left out.

use super::chunks::{CHUNK_TRIANGLES, Chunks, Draws, Frustum};
use super::geometry::RasterKind;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, GpuError, RasterPass, Scope, Uniform, uniform_struct,
};

/// Fewer triangles are drawn sooner than they are tested.
const WORTH_CULLING: usize = 4096; // Empirical: bench frame.
/// The pixels along a texel of each level, as in `wgsl/render/depth_pyramid.wgsl`.
const PYRAMID_CELLS: [u32; 2] = [4, 16];
/// `WORKGROUPS_PER_ROW` in `wgsl/render/queue.wgsl`.
const CHUNKS_PER_ROW: u32 = 32_768;
const KINDS: u32 = RasterKind::ALL.len() as u32;

uniform_struct! {
    struct CullSettings { chunks: u32, lamp: u32 }
}

/// Room for the indices of the triangles that are drawn, which all cullers share. There is none
/// for a scene too small to gain from it, or too large for one buffer.
pub(super) fn index_buffer(
    scope: &Scope,
    triangles: usize,
    serves_lamps: bool,
) -> Result<Option<Buffer>, GpuError> {
    // Only a large triangle lies in several of a lamp's faces, and few are large.
    let listed = if serves_lamps { 2 * triangles + 6 * WORTH_CULLING } else { triangles };
    let make = || scope.gpu().index_buffer("the drawn triangles", 3 * listed);
    match (triangles >= WORTH_CULLING).then(make).transpose() {
        Err(GpuError::TooLarge { .. }) => Ok(None),
        outcome => outcome,
    }
}

/// Whose depths are tested against.
#[derive(Clone, Copy)]
pub(super) enum CullingView {
    Camera,
    Lamp(u32),
}

pub(super) struct OcclusionCuller {
    lamp: u32,
    size: [u32; 2],
    settings: Uniform<CullSettings>,
    listed_chunks: Buffer,
    passed: Buffer,
    indices: Buffer,
    arguments: Buffer,
    count: Dispatch,
    list: Dispatch,
    pyramid: [Dispatch; 2],
    test: Dispatch,
}

impl OcclusionCuller {
    /// `size` is that of the camera's picture, or of the lamp's block of tiles.
    pub fn new(
        scope: &Scope,
        chunks: &Chunks,
        indices: &Buffer,
        viewpoint: CullingView,
        size: [u32; 2],
    ) -> Result<Self, GpuError> {
        let (lamp, faces, [reduce, test]) = match viewpoint {
            CullingView::Camera => (0, 1, ["render/reduce_depths", "render/cull_triangles"]),
            CullingView::Lamp(lamp) => {
                (lamp, 6, ["render/reduce_shadow_map", "render/cull_casters"])
            }
        };
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        let mut per_chunk = |name| {
            gpu.buffer::<[u32; 4]>(name, faces * chunks.count()).map(|it| scope.add(name, it))
        };
        let (listed_chunks, passed) = (per_chunk("listed_chunks")?, per_chunk("passed_triangles")?);
        for name in ["visible_triangles", "chosen_triangles", "first_triangles"] {
            per_chunk(name)?;
        }
        let [fine, coarse] = PYRAMID_CELLS.map(|side| {
            gpu.texture("depth pyramid", size.map(|it| it.div_ceil(side)), Format::R32Float)
        });
        let (fine, coarse) = (scope.add("fine_depths", fine?), scope.add("coarse_depths", coarse?));
        let arguments = gpu.buffer::<[u32; 5]>("indirect draws", faces * KINDS as usize)?;
        Ok(Self {
            settings: scope.add("culling", gpu.uniform("culling")?),
            count: scope.dispatch("render/count_triangles", &[("draws", &arguments)])?,
            list: scope.dispatch("render/list_triangles", &[("indices", indices)])?,
            pyramid: [
                scope.dispatch(reduce, &[("depths_out", &fine)])?,
                scope.dispatch("render/reduce_pyramid", &[("depths_out", &coarse)])?,
            ],
            test: scope.dispatch(test, &[])?,
            indices: indices.clone(),
            lamp,
            size,
            listed_chunks,
            passed,
            arguments,
        })
    }

    /// `raster` records a pass that calls [`OcclusionCuller::draw`] for each of the `faces`. It is
    /// told whether this is the second phase, which must keep what the first drew.
    pub fn record(
        &self,
        commands: &mut Commands,
        chunks: &Chunks,
        faces: impl IntoIterator<Item = (u32, Frustum)>,
        mut raster: impl FnMut(&mut Commands, bool),
    ) {
        let listed = faces.into_iter().flat_map(|(face, frustum)| {
            chunks.within(frustum).map(move |(number, kind, triangles)| {
                let state = face * chunks.count() as u32 + number;
                [triangles.start, triangles.len() as u32, face * KINDS + kind, state]
            })
        });
        let listed: Vec<[u32; 4]> = listed.collect();
        let count = listed.len() as u32;
        commands.gpu().write_buffer(&self.listed_chunks, &listed);
        commands
            .gpu()
            .write_uniform(&self.settings, &CullSettings { chunks: count, lamp: self.lamp });
        for phase in 0..2 {
            if phase == 1 {
                for (reduce, side) in self.pyramid.iter().zip(PYRAMID_CELLS) {
                    commands.run(reduce, self.size.map(|pixels| pixels.div_ceil(side)));
                }
                commands.clear_buffer(&self.passed);
                let rows = count.div_ceil(CHUNKS_PER_ROW);
                commands
                    .run(&self.test, [count.min(CHUNKS_PER_ROW) * CHUNK_TRIANGLES as u32, rows]);
            }
            commands.clear_buffer(&self.arguments);
            commands.run_steps(&self.count, [(phase, [1])]);
            commands.run(&self.list, [4 * count]);
            raster(commands, phase == 1);
        }
    }

    pub fn draw(&self, pass: &mut RasterPass, draws: &Draws, face: u32) {
        for (entry, draw) in (face * KINDS..).zip(&draws.0) {
            if let Some(draw) = draw {
                pass.draw_indirect(draw, &self.indices, &self.arguments, entry);
            }
        }
    }
}
