//! One depth atlas for all lamps. A tile is drawn again only when what it sees has changed.

use glam::Vec3;
use obvhs::aabb::Aabb;

use super::chunks::{Chunks, Draws, Frustum};
use super::geometry::Kind;
use super::lamps::Lamp;
use crate::gpu::{Commands, Draw, Format, GpuError, RasterState, Scope, Texture};

const ATLAS_TEXELS: f32 = 24e6;
/// The largest side of a cube face. A directional lamp's one tile is three times as wide.
const STILL_SIDE: u32 = 1280;
/// Tiles of an animated scene may be drawn every frame.
const ANIMATED_SIDE: u32 = 512;
/// `SHADOW_BORDER` in `wgsl/render/shadow_projection.wgsl`.
const BORDER: f32 = 2.0;

/// Where a lamp's tiles lie in the atlas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiles {
    corner: [u32; 2],
    side: u32,
}

impl Tiles {
    /// `ShadowTiles` in WGSL, for a scene within `radius` of zero.
    pub fn texel(&self, radius: f32) -> [f32; 4] {
        [self.corner[0] as f32, self.corner[1] as f32, self.side as f32, radius]
    }
}

/// Stacks the lamps' blocks of tiles in columns, and returns the atlas's size too.
pub(super) fn arrange(lamps: &[Lamp], is_animated: bool) -> (Vec<Tiles>, [u32; 2]) {
    let rows_of = |lamp: &Lamp| if lamp.is_directional { 3 } else { 2 };
    let rows = lamps.iter().map(rows_of).sum::<u32>().max(1) as f32;
    let largest = if is_animated { ANIMATED_SIDE } else { STILL_SIDE };
    let side = largest.min((ATLAS_TEXELS / (3.0 * rows)).sqrt() as u32);
    let mut heights = vec![0; (rows / 3.0).sqrt().round().max(1.0) as usize];
    let mut tiles = Vec::new();
    for lamp in lamps {
        let column = (0..heights.len()).min_by_key(|&column| heights[column]).unwrap_or(0);
        let corner = [3 * side * column as u32, heights[column]];
        tiles.push(Tiles { corner, side: if lamp.is_directional { 3 * side } else { side } });
        heights[column] += side * rows_of(lamp);
    }
    (tiles, [3 * side * heights.len() as u32, heights.into_iter().max().unwrap_or(0)])
}

/// What a face of a lamp sees, unless the lamp sends no light that way.
fn face_frustum(lamp: &Lamp, tiles: Tiles, face: usize) -> Option<Frustum> {
    if lamp.is_directional {
        return (face == 0).then_some(Frustum::EVERYTHING);
    }
    let forward = Vec3::AXES[face % 3] * if face < 3 { 1.0 } else { -1.0 };
    let zoom = 1.0 - 2.0 * BORDER / tiles.side as f32;
    let [across, down] = [1, 2].map(|turn| Vec3::AXES[(face + turn) % 3] * zoom);
    // A cube face's corners are just under 1 radian from its middle.
    let is_lit = forward.angle_between(lamp.direction) < lamp.widest_cosine().acos() + 1.0;
    is_lit.then(|| Frustum::new(lamp.position, forward, across, down))
}

pub(super) struct ShadowMaps {
    atlas: Texture,
    draws: Draws,
    clear: Draw,
    /// Each lamp as it was when its tiles were drawn, without its strength.
    drawn: Vec<Option<Lamp>>,
}

/// Adds an atlas of `size` and its sampler to `scope`.
pub(super) fn add_atlas(scope: &mut Scope, size: [u32; 2]) -> Result<Texture, GpuError> {
    let gpu = scope.gpu();
    scope.add("shadow_sampler", gpu.depth_test_sampler());
    Ok(scope
        .add("shadow_atlas", gpu.raster_target("the shadow maps", size, 1, Format::Depth32Float)?))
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
                RasterState { has_fragment_stage: kind == Kind::Cutout, ..depth_only },
            )
        })?;
        let clear = scope
            .draw("render/clear_tile", RasterState { overwrites_depth: true, ..depth_only })?;
        Ok(Self { atlas, draws, clear, drawn: Vec::new() })
    }

    /// Draws the tiles of lamps that moved, and those that look into `disturbed`.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        chunks: &Chunks,
        lamps: &[(Lamp, Tiles)],
        disturbed: Option<Aabb>,
    ) {
        let is_first = self.drawn.is_empty();
        self.drawn.resize(lamps.len(), None);
        let mut stale = Vec::new();
        for (index, (&(lamp, tiles), drawn)) in (0..).zip(lamps.iter().zip(&mut self.drawn)) {
            // A lamp that is off needs no tiles until it comes on again.
            let placed =
                (lamp.strength != Vec3::ZERO).then_some(Lamp { strength: Vec3::ZERO, ..lamp });
            let has_moved = std::mem::replace(drawn, placed) != placed;
            for face in (0..6).filter(|_| placed.is_some()) {
                if let Some(frustum) = face_frustum(&lamp, tiles, face as usize)
                    && (has_moved || disturbed.is_some_and(|bounds| frustum.touches(&bounds)))
                {
                    let corner = [
                        tiles.corner[0] + face % 3 * tiles.side,
                        tiles.corner[1] + face / 3 * tiles.side,
                    ];
                    stale.push((index * 8 + face, corner, tiles.side, frustum));
                }
            }
        }
        // Many lamps take several submissions, to stay within a watchdog's patience.
        for (batch, tiles) in stale.chunks(24).enumerate() {
            if batch > 0 {
                commands.flush();
            }
            commands.raster(
                "render/shadow_map",
                (None, &self.atlas),
                !is_first || batch > 0,
                |pass| {
                    for (instance, corner, side, frustum) in tiles {
                        pass.set_viewport(*corner, [*side; 2]);
                        if !is_first {
                            pass.draw(&self.clear, std::iter::once(0..1), 0);
                        }
                        chunks.draw(pass, &self.draws, frustum, *instance);
                    }
                },
            );
        }
    }
}
