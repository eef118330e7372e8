//! One depth atlas for all lamps. Only the part of a tile that sees a change is drawn again.

use glam::{UVec2, Vec2, Vec3, Vec4};

use super::chunks::{Chunks, Draws, Frustum, Projection};
use super::geometry::RasterKind;
use super::lamps::Lamp;
use super::movers::Mover;
use super::occlusion::{CullingView, OcclusionCuller};
use crate::gpu::{
    Buffer, Commands, Draw, Format, GpuError, RasterPass, RasterState, Scope, Texture,
};

const ATLAS_TEXELS: f32 = 24e6;
/// The largest side of a cube face. A directional lamp's one tile is three times as wide.
const STILL_SIDE: u32 = 1216; // Empirical: bench frame.
/// Tiles of an animated scene may be drawn every frame.
const ANIMATED_SIDE: u32 = 512; // Empirical: bench frame.
/// All six faces of a lamp that travels are.
const TRAVELLING_SIDE: u32 = 384; // Empirical: bench frame.
/// `SHADOW_BORDER` in `wgsl/render/shadow_projection.wgsl`.
const BORDER: f32 = 2.0;

/// This many travelling lamps cull hidden triangles, which takes seven dispatches each.
const MAX_CULLED_LAMPS: usize = 4;
/// A culled lamp's tiles are numbered by the step, which has a limit.
const CULLABLE_LAMPS: u32 = 512;

/// Where a lamp's tiles lie in the atlas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiles {
    corner: [u32; 2],
    side: u32,
    /// Half the width that a directional lamp's tile covers.
    extent: f32,
}

impl Tiles {
    /// `ShadowTiles` in WGSL.
    pub fn texel(&self) -> [f32; 4] {
        [self.corner[0] as f32, self.corner[1] as f32, self.side as f32, self.extent]
    }

    /// In the scene, for a directional lamp.
    pub fn texel_side(&self) -> f32 {
        2.0 * self.extent / self.side as f32
    }

    fn corner_of(&self, face: u32) -> UVec2 {
        UVec2::from(self.corner) + UVec2::new(face % 3, face / 3) * self.side
    }
}

/// Stacks the lamps' blocks of tiles in columns, and returns the atlas's size too. The scene lies
/// within `extent` of zero.
pub(super) fn arrange(
    lamps: &[Lamp],
    travels: &[bool],
    is_animated: bool,
    extent: f32,
) -> (Vec<Tiles>, [u32; 2]) {
    let rows_of = |lamp: &Lamp| if lamp.is_directional { 3 } else { 2 };
    let rows = lamps.iter().map(rows_of).sum::<u32>().max(1) as f32;
    let largest = if is_animated { ANIMATED_SIDE } else { STILL_SIDE };
    let side = largest.min((ATLAS_TEXELS / (3.0 * rows)).sqrt() as u32);
    let mut heights = vec![0; (rows / 3.0).sqrt().round().max(1.0) as usize];
    let mut tiles = Vec::new();
    for (lamp, &travels) in lamps.iter().zip(travels) {
        let column = (0..heights.len()).min_by_key(|&column| heights[column]).unwrap_or(0);
        let corner = [3 * side * column as u32, heights[column]];
        let side = if travels && !lamp.is_directional { side.min(TRAVELLING_SIDE) } else { side };
        tiles.push(Tiles {
            corner,
            side: if lamp.is_directional { 3 * side } else { side },
            extent,
        });
        heights[column] += side * rows_of(lamp);
    }
    // Like a table's, the height is never a power of two.
    let height = heights.iter().copied().max().unwrap_or(0);
    (tiles, [3 * side * heights.len() as u32, height + 2 * u32::from(height.is_power_of_two())])
}

/// `shadow_axes` in WGSL, unless the lamp sends no light through that face.
fn face_projection(lamp: &Lamp, tiles: Tiles, face: u32) -> Option<Projection> {
    if lamp.is_directional {
        // WGSL's `frame_around` is the same basis, but takes -0 for +0.
        let (across, up) = (lamp.direction + 0.0).any_orthonormal_pair();
        let [x, y] = [across, up].map(|axis| (axis / tiles.extent).extend(0.0));
        return (face == 0).then_some(Projection([x, y, Vec4::W]));
    }
    let axis = face as usize % 3;
    let forward = Vec3::AXES[axis] * if face < 3 { 1.0 } else { -1.0 };
    let zoom = 1.0 - 2.0 * BORDER / tiles.side as f32;
    let [across, up] = [1, 2].map(|turn| Vec3::AXES[(axis + turn) % 3] * zoom);
    // A cube face's corners are just under 1 radian from its middle.
    let is_lit = forward.angle_between(lamp.direction) < lamp.widest_cosine().acos() + 1.0;
    is_lit.then(|| Projection::perspective(lamp.position, forward, across, up))
}

/// A rectangle of one tile that is to be drawn again.
struct Region {
    lamp: u32,
    face: u32,
    tiles: Tiles,
    /// Its first texel and its size, within the tile.
    texels: [UVec2; 2],
    frustum: Frustum,
}

impl Region {
    /// The whole tile, or with `movers` the part that sees them, if any does.
    fn new(
        (index, lamp, tiles): (u32, &Lamp, Tiles),
        face: u32,
        movers: Option<&[Mover]>,
    ) -> Option<Self> {
        let projection = face_projection(lamp, tiles, face)?;
        let [low, high] = match movers {
            None => [Vec2::NEG_ONE, Vec2::ONE],
            Some(movers) => (movers.iter().filter_map(|mover| projection.image_of(mover.bounds)))
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?,
        };
        // Rows run down. A texel's margin covers rounding, in the rectangle and again in the frustum.
        let half_side = 0.5 * tiles.side as f32;
        let texel = |x: f32, y: f32| Vec2::new(1.0 + x, 1.0 - y) * half_side;
        let first = (texel(low.x, high.y) - 1.0).as_uvec2();
        let end = (texel(high.x, low.y) + 2.0).as_uvec2().min(UVec2::splat(tiles.side));
        let margin = 3.0 / half_side;
        let frustum = projection.frustum(low - margin, high + margin);
        Some(Self { lamp: index, face, tiles, texels: [first, end - first], frustum })
    }

    fn confine(&self, pass: &mut RasterPass) {
        let corner = self.tiles.corner_of(self.face);
        pass.set_viewport(corner.into(), [self.tiles.side; 2]);
        pass.set_scissor((corner + self.texels[0]).into(), self.texels[1].into());
    }
}

pub(super) struct ShadowMaps {
    atlas: Texture,
    draws: Draws,
    clear: Draw,
    /// Each lamp as it was when its tiles were drawn, without its strength.
    drawn: Vec<Option<Lamp>>,
    cullers: Vec<(u32, OcclusionCuller)>,
}

/// Adds an atlas of `size` and its sampler to `scope`.
pub(super) fn add_atlas(scope: &mut Scope, size: [u32; 2]) -> Result<Texture, GpuError> {
    let gpu = scope.gpu();
    scope.add("shadow_sampler", gpu.depth_test_sampler());
    let atlas = gpu.raster_target("the shadow maps", size, 1, Format::Depth32Float)?;
    scope.add("shadow_depths", atlas.clone());
    Ok(scope.add("shadow_atlas", atlas))
}

impl ShadowMaps {
    pub fn new(scope: &Scope, atlas: Texture, chunks: &Chunks) -> Result<Self, GpuError> {
        let depth_only = RasterState {
            color: None,
            samples: 1,
            has_fragment_stage: false,
            overwrites_depth: false,
            culls_back_faces: false,
        };
        let draws = chunks.draws(|kind| {
            scope.draw(
                "render/shadow_map",
                RasterState { has_fragment_stage: kind == RasterKind::Cutout, ..depth_only },
            )
        })?;
        let clear = scope
            .draw("render/clear_tile", RasterState { overwrites_depth: true, ..depth_only })?;
        Ok(Self { atlas, draws, clear, drawn: Vec::new(), cullers: Vec::new() })
    }

    /// Lets the first few of some point or spot lamps that travel skip what is hidden from them.
    pub fn cull_for(
        &mut self,
        scope: &Scope,
        (chunks, indices): (&Chunks, &Buffer),
        lamps: impl Iterator<Item = (u32, Tiles)>,
    ) -> Result<(), GpuError> {
        for (lamp, tiles) in lamps.filter(|(lamp, _)| *lamp < CULLABLE_LAMPS).take(MAX_CULLED_LAMPS)
        {
            let size = [3 * tiles.side, 2 * tiles.side];
            let culler =
                OcclusionCuller::new(scope, chunks, indices, CullingView::Lamp(lamp), size)?;
            self.cullers.push((lamp, culler));
        }
        Ok(())
    }

    /// Draws the tiles of lamps that moved, and the parts of the others that see `movers`.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        chunks: &Chunks,
        lamps: &[(Lamp, Tiles)],
        movers: &[Mover],
    ) {
        self.drawn.resize(lamps.len(), None);
        let mut stale = Vec::new();
        for (index, (lamp, tiles)) in (0..).zip(lamps) {
            // A lamp that is off needs no tiles until it comes on again.
            let placed = (lamp.strength != Vec3::ZERO).then(|| lamp.placement());
            let has_moved = std::mem::replace(&mut self.drawn[index as usize], placed) != placed;
            let movers = (!has_moved).then_some(movers);
            let regions = (0..6)
                .filter(|_| placed.is_some())
                .filter_map(|face| Region::new((index, lamp, *tiles), face, movers));
            match self.cullers.iter().find(|(lamp, _)| *lamp == index).filter(|_| has_moved) {
                Some((_, culler)) => {
                    self.record_culled(commands, chunks, culler, &regions.collect::<Vec<_>>());
                }
                None => stale.extend(regions),
            }
        }
        // Many lamps take several submissions, to stay within a watchdog's patience.
        for (batch, regions) in stale.chunks(24).enumerate() {
            if batch > 0 {
                commands.flush();
            }
            commands.raster("render/shadow_map", (None, &self.atlas), true, |pass| {
                for region in regions {
                    region.confine(pass);
                    pass.draw(&self.clear, std::iter::once(0..1), 0);
                    chunks.draw(pass, &self.draws, &region.frustum, 8 * region.lamp + region.face);
                }
            });
        }
    }

    fn record_culled(
        &self,
        commands: &mut Commands,
        chunks: &Chunks,
        culler: &OcclusionCuller,
        regions: &[Region],
    ) {
        let faces = regions.iter().map(|region| (region.face, region.frustum));
        culler.record(commands, chunks, faces, |commands, is_second_phase| {
            commands.raster("render/shadow_map", (None, &self.atlas), true, |pass| {
                for region in regions {
                    region.confine(pass);
                    if !is_second_phase {
                        pass.draw(&self.clear, std::iter::once(0..1), 0);
                    }
                    pass.step = 8 * region.lamp + region.face;
                    culler.draw(pass, &self.draws, region.face);
                }
            });
        });
    }
}
