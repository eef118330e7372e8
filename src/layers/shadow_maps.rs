//! The base layer's shadows, which a client has no hierarchy to trace. One depth atlas holds all
//! lamps' maps. Only the part of a tile that sees a change is drawn again.

use std::sync::Arc;

use glam::{UVec2, Vec2, Vec3, Vec4};

use crate::gpu::{Commands, Draw, Format, GpuError, RasterPass, RasterState, Scope, Texture};
use crate::render::{
    Chunks, Draws, Frustum, Lamp, Mover, Projection, RasterKind, ShadowCaster, World,
};

const ATLAS_TEXELS: f32 = 24e6;
/// The largest side of a cube face. A directional lamp's one tile is three times as wide.
const STILL_SIDE: u32 = 1216; // Empirical: bench frame.
/// Tiles of an animated scene may be drawn every frame.
const ANIMATED_SIDE: u32 = 512; // Empirical: bench frame.
/// All six faces of a lamp that travels are.
const TRAVELLING_SIDE: u32 = 384; // Empirical: bench frame.
/// `SHADOW_BORDER` in `wgsl/layers/shadow_projection.wgsl`.
const BORDER: f32 = 2.0;

/// Where a lamp's tiles lie in the atlas.
#[derive(Clone, Copy, Debug)]
struct Tiles {
    corner: [u32; 2],
    side: u32,
    /// Half the width that a directional lamp's tile covers.
    extent: f32,
    /// Whether the full picture traces the lamp's shadows all the same.
    is_inadequate: bool,
}

impl Tiles {
    /// `ShadowTiles` in WGSL.
    fn words(&self) -> [u32; 6] {
        let [x, y, side] =
            [self.corner[0], self.corner[1], self.side].map(|it| (it as f32).to_bits());
        [x, y, side, self.extent.to_bits(), self.is_inadequate.into(), 0]
    }

    fn corner_of(&self, face: u32) -> UVec2 {
        UVec2::from(self.corner) + UVec2::new(face % 3, face / 3) * self.side
    }
}

/// Every lamp's tiles.
pub(super) struct Layout {
    tiles: Vec<Tiles>,
    pub size: [u32; 2],
}

impl Layout {
    pub fn words(&self) -> Vec<[u32; 6]> {
        self.tiles.iter().map(Tiles::words).collect()
    }
}

/// Stacks the lamps' blocks of tiles in columns.
pub(super) fn arrange(world: &World) -> Layout {
    let (casters, extent, scope) = (world.shadow_casters(), world.extent(), world.scope());
    let is_animated = scope.needs("HAS_ANIMATION");
    let rows_of = |lamp: &Lamp| if lamp.is_directional { 3 } else { 2 };
    let rows = casters.iter().map(|it| rows_of(&it.lamp)).sum::<u32>().max(1) as f32;
    let largest = if is_animated { ANIMATED_SIDE } else { STILL_SIDE };
    let side = largest.min((ATLAS_TEXELS / (3.0 * rows)).sqrt() as u32);
    let mut heights = vec![0; (rows / 3.0).sqrt().round().max(1.0) as usize];
    let mut tiles = Vec::new();
    for &ShadowCaster { ref lamp, moves: travels } in &casters {
        let column = (0..heights.len()).min_by_key(|&column| heights[column]).unwrap_or(0);
        let corner = [3 * side * column as u32, heights[column]];
        let side = if travels && !lamp.is_directional { side.min(TRAVELLING_SIDE) } else { side };
        let own_side = if lamp.is_directional { 3 * side } else { side };
        let reach =
            if lamp.is_directional { extent } else { world.distance_to_focus(lamp.position) };
        // A map knows no tint and no penumbra.
        let is_inadequate = world.has_glass()
            || lamp.spread > 0.0
            || world.needs_finer_than(2.0 * reach / own_side as f32);
        tiles.push(Tiles { corner, side: own_side, extent, is_inadequate });
        heights[column] += side * rows_of(lamp);
    }
    // Like a table's, the height is never a power of two.
    let height = heights.iter().copied().max().unwrap_or(0);
    let size = [3 * side * heights.len() as u32, height + 2 * u32::from(height.is_power_of_two())];
    Layout { tiles, size: if casters.is_empty() || !casts_shadows(scope) { [1, 1] } else { size } }
}

pub(super) fn casts_shadows(scope: &Scope) -> bool {
    scope.constant("HAS_SHADOWS") != Some(0.0)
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
        index: u32,
        lamp: &Lamp,
        tiles: Tiles,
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

/// Those of one edition of a world, which all its layered streams share.
pub(crate) struct ShadowMaps {
    pub edition: u64,
    /// With the atlas and its tiles.
    scope: Scope,
    tiles: Vec<Tiles>,
    atlas: Texture,
    chunks: Arc<Chunks>,
    draws: Draws,
    clear: Draw,
    /// Each lamp as it was when its tiles were drawn, without its strength, and the world's version then.
    drawn: Vec<Option<(Lamp, u32)>>,
}

impl ShadowMaps {
    pub fn new(world: &World) -> Result<Self, GpuError> {
        let (mut scope, gpu) = (world.scope().clone(), world.scope().gpu());
        let (layout, chunks) = (arrange(world), world.chunks()?);
        chunks.add_to(&mut scope);
        scope.add("shadow_sampler", gpu.depth_test_sampler());
        scope.add("shadow_tiles", gpu.buffer_with("shadow tiles", &layout.words())?);
        let atlas = scope.add(
            "shadow_atlas",
            gpu.raster_target("the shadow maps", layout.size, 1, Format::Depth32Float)?,
        );
        let depth_only = RasterState {
            color: None,
            samples: 1,
            has_fragment_stage: false,
            overwrites_depth: false,
            culls_back_faces: false,
        };
        let draws = Draws::new(&scope, |kind| {
            (
                "layers/shadow_map",
                RasterState { has_fragment_stage: kind == RasterKind::Cutout, ..depth_only },
            )
        })?;
        let clear = scope
            .draw("layers/clear_tile", RasterState { overwrites_depth: true, ..depth_only })?;
        let drawn = vec![None; layout.tiles.len()];
        Ok(Self {
            edition: world.edition,
            scope,
            tiles: layout.tiles,
            atlas,
            chunks,
            draws,
            clear,
            drawn,
        })
    }

    pub fn lamp_count(&self) -> usize {
        self.tiles.len()
    }

    pub fn add_to(&self, scope: &mut Scope) {
        scope.add_all(&self.scope);
    }

    /// Brings the `wanted` lamps up to date: all tiles of one that has moved, and the parts of the
    /// others that see what has.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        world: &World,
        wanted: impl Fn(usize) -> bool,
    ) {
        let mut stale = Vec::new();
        let lamps = world.lamps().iter().enumerate().filter(|_| casts_shadows(&self.scope));
        for (index, lamp) in
            lamps.filter(|(index, lamp)| wanted(*index) && lamp.strength != Vec3::ZERO)
        {
            let since =
                self.drawn[index].filter(|(drawn, _)| *drawn == lamp.placement()).map(|it| it.1);
            let (version, movers) = world.movers_since(since);
            self.drawn[index] = Some((lamp.placement(), version));
            let (tiles, movers) = (self.tiles[index], movers.as_deref());
            stale.extend(
                (0..6).filter_map(|face| Region::new(index as u32, lamp, tiles, face, movers)),
            );
        }
        // Many lamps take several submissions, to stay within a watchdog's patience.
        for (batch, regions) in stale.chunks(24).enumerate() {
            if batch > 0 {
                commands.flush();
            }
            commands.raster("layers/shadow_map", None, &self.atlas, true, |pass| {
                for region in regions {
                    region.confine(pass);
                    pass.draw(&self.clear, std::iter::once(0..1), 0);
                    self.chunks.draw(
                        pass,
                        &self.draws,
                        world.placed_instances(),
                        &region.frustum,
                        8 * region.lamp + region.face,
                    );
                }
            });
        }
    }
}
