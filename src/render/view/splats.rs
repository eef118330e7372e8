//! One view's use of the irradiance cache.
//!
//! A frame lists the records that it sees in screen tiles, and computes again those that are out
//! of date. It then tests a coarse and a fine grid of pixels, and adds records where they are missing.
//! `gather` then takes them to the fragments.

use glam::{UVec2, UVec4, Vec2, Vec4};

use super::history::Continuity;
use super::rota::Rota;
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, GpuError, QueueCounter, Scope, Uniform, uniform_struct,
    wgsl,
};
use crate::render::cache::records::{CAPACITY, Records};
use crate::render::lights::lightcuts::{Accuracy, Lightcuts, VisibilityCache};
use crate::render::world::{GROUPS, World};

const TILE_CAPACITY: usize = wgsl::TILE_CAPACITY as usize;

/// As in `wgsl/render/view/proposals.wgsl`.
pub(in crate::render) const PROPOSAL_BYTES: usize = 32;
const FIRST_CELL_WORD: usize = wgsl::FIRST_CELL_WORD as usize;
/// Larger pictures get larger cells, so that the finest grid has no more than this many.
const MAX_CELLS: u32 = 135_000; // Empirical: bench frame.
/// How often the finest grid is tested in a frame without history. Other frames test it once.
const FIRST_ROUNDS: u32 = 3; // Empirical: bench frame.
/// After this many frames every fragment of a still picture has been tested.
pub(super) const TURNS: u32 = 32;
/// While things move, a frame tests one in this many rows of the finest grid. The coarse grid
/// covers what comes into view at once.
const MOVING_ROW_STRIDE: u32 = 2; // Empirical: bench coupling moving.
/// Steady frames trace few rays, so the visibility cache takes them in only this often.
const LEARNING_INTERVAL: u32 = 4; // Empirical: bench coupling savings.
/// In tolerances: how far a record's light may drift while the scene changes, and once it rests.
const DRIFT_LIMITS: [f32; 2] = [2.0, 0.5]; // Empirical: bench coupling moving.
/// A record that is computed while patches come starts with this drift, and so is due once they rest.
const PROVISIONAL: f32 = 0.9;
/// The first cut of a record that a patch has made stale is this many times coarser.
const HASTE: f32 = 2.5; // Empirical: bench control.

uniform_struct! {
    struct CacheSettings {
        tiles: UVec2,
        scale: u32,
        turn: u32,
        finest_row_stride: u32,
        wants_every_contact: u32,
        may_change: u32,
        is_in_motion: u32,
        has_panel_shadows: u32,
        has_sky_shadows: u32,
        version: u32,
        drift_limit: f32,
        first_drift: f32,
        since_plan: u32,
        haste: f32,
        noise_gain: f32,
        turns: u32,
        spreads: Vec2,
        frame: u32,
        unseen_frames: u32,
        unseen_changes: f32,
        tint_changes: Vec4,
        due: UVec4,
    }
}

pub(super) struct CacheView {
    pub lightcuts: Lightcuts,
    settings: Uniform<CacheSettings>,
    size: UVec2,
    scale: u32,
    turn: u32,
    rota: Rota,
    /// The last frame's number among all views' frames, and the scene's version in it.
    last_frame: (u32, u32),
    nearby_records: QueueCounter,
    proposals: QueueCounter,
    proposed_cells: Buffer,
    is_for_stills: bool,
    tile_entries: Buffer,
    tile_depths: Dispatch,
    cull: Dispatch,
    /// Tracking, and storing its results, in an animated scene.
    track: Option<[Dispatch; 2]>,
    bin: Dispatch,
    propose: Dispatch,
    place: Dispatch,
}

fn cells(size: UVec2, side: u32) -> UVec2 {
    (size + side - 1) / side
}

impl CacheView {
    /// Adds the tiles' lists of records, and the lightcuts' settings, to `scope`.
    pub fn new(
        scope: &mut Scope,
        records: &Records,
        visibility_cache: &VisibilityCache,
        size: [u32; 2],
        is_for_stills: bool,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let size = UVec2::from(size);
        // Splats store their place in 16 bits, which reach 8,000 pixels before scaling.
        let fits = |scale: &u32| {
            cells(size, wgsl::FINEST_CELL * scale).element_product() <= MAX_CELLS
                && size.max_element() <= 8000 * scale
        };
        let scale = (0..8).map(|bits| 1 << bits).find(fits).unwrap_or(1);
        let tiles = cells(size, wgsl::TILE_SIDE * scale);
        let finest = cells(size, wgsl::FINEST_CELL * scale).element_product();

        let settings = scope.add("cache_settings", gpu.uniform("cache settings")?);
        let entries = tiles.element_product() as usize * TILE_CAPACITY;
        let tile_entries = scope.add("tile_entries", gpu.buffer::<u32>("tile entries", entries)?);
        let depths = scope
            .add("tile_depths", gpu.texture("tile depths", tiles.into(), Format::Rgba32Float)?);
        let nearby_records = gpu.queue_counter("nearby records")?;
        // Room for all new records, and for four groups, whose sizes differ by a few; see `bin_records.wgsl`.
        let points = Lightcuts::room(&gpu, finest.max(4 * (CAPACITY / GROUPS + 16)))?;
        let lightcuts = Lightcuts::new(scope, visibility_cache, points, &records.light)?;
        let mut scope = scope.clone();
        scope.add("record_count", nearby_records.clone());
        let proposals = gpu.queue_counter("proposed records")?;
        scope.add(
            "proposals",
            gpu.buffer::<[u8; PROPOSAL_BYTES]>("proposed records", finest as usize)?,
        );
        // A grid's last row may lie below the picture.
        let words = FIRST_CELL_WORD + (2 * finest).div_ceil(32) as usize;
        let proposed_cells =
            scope.add("proposed_cells", gpu.buffer::<u32>("proposed cells", words)?);
        let track = || {
            let store = scope
                .dispatch("render/cache/store_records", &[("record_light_out", &records.light)]);
            Ok([scope.dispatch("render/cache/track_records", &[])?, store?])
        };
        Ok(Self {
            tile_depths: scope.dispatch("render/view/tile_depths", &[("ranges_out", &depths)])?,
            cull: scope
                .dispatch("render/view/cull_records", &[("filled_queue", &nearby_records)])?,
            track: records.may_change.then(track).transpose()?,
            bin: scope.dispatch("render/view/bin_records", &[])?,
            propose: scope
                .dispatch("render/view/propose_records", &[("filled_queue", &proposals)])?,
            place: scope.dispatch("render/view/place_records", &[])?,
            lightcuts,
            settings,
            size,
            scale,
            turn: 0,
            rota: Rota::default(),
            last_frame: (0, 0),
            nearby_records,
            proposals,
            proposed_cells,
            is_for_stills,
            tile_entries,
        })
    }

    fn cells(&self, level: u32) -> UVec2 {
        cells(self.size, (wgsl::FINEST_CELL * self.scale) << level)
    }

    pub fn record(
        &mut self,
        commands: &mut Commands,
        world: &World,
        records: &Records,
        accuracy: Accuracy,
        tone_map: u32,
        continuity: Continuity,
    ) {
        let has_history = continuity != Continuity::Cut;
        let frame = records.next_frame();
        let (last_frame, last_version) =
            std::mem::replace(&mut self.last_frame, (frame, world.steps.version));
        let tiles = cells(self.size, wgsl::TILE_SIDE * self.scale);
        let is_changing = continuity == Continuity::Moving || world.steps.version != last_version;
        let is_unseen = |step: u32| {
            has_history
                && step.wrapping_sub(last_version).wrapping_sub(1)
                    < world.steps.version.wrapping_sub(last_version)
        };
        let (is_relit, is_replanned) =
            (is_unseen(world.steps.relit), is_unseen(world.steps.replanned));
        let finest_row_stride = if has_history && is_changing { MOVING_ROW_STRIDE } else { 1 };
        let turn =
            self.rota.next(if has_history { world.activity.turns() } else { GROUPS }, is_relit);
        let settings = CacheSettings {
            tiles,
            scale: self.scale,
            turn: self.turn,
            finest_row_stride,
            wants_every_contact: (self.is_for_stills || has_history && !is_changing).into(),
            may_change: records.may_change.into(),
            is_in_motion: world.activity.is_in_motion().into(),
            first_drift: if world.activity.is_unsettled && !world.activity.is_animated {
                PROVISIONAL
            } else {
                0.0
            },
            since_plan: world.steps.version.wrapping_sub(world.steps.replanned),
            haste: if turn.is_hasty { HASTE } else { 1.0 },
            noise_gain: accuracy.noise_gain,
            turns: turn.groups,
            spreads: turn.spreads,
            has_panel_shadows: world.has_contact_shadows()[0].into(),
            has_sky_shadows: world.has_contact_shadows()[1].into(),
            version: world.steps.version,
            drift_limit: match world.activity.is_at_rest {
                true => DRIFT_LIMITS[1],
                // A coarser step drops more of a record's own error, and none of its lag.
                false => (DRIFT_LIMITS[0] / accuracy.noise_gain.sqrt()).max(PROVISIONAL + 0.1),
            },
            frame,
            unseen_frames: frame.wrapping_sub(last_frame),
            unseen_changes: world.steps.version.wrapping_sub(last_version).max(1) as f32,
            tint_changes: world.steps.tint_changes,
            // A view that skips steps might skip a group's turns too.
            due: if world.steps.version == last_version.wrapping_add(1) {
                world.steps.records.due
            } else {
                UVec4::ONE
            },
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        self.lightcuts.begin_frame(commands, accuracy, tone_map, frame);
        commands.clear_buffer(&self.tile_entries);
        commands.run(&self.tile_depths, tiles.to_array());
        commands.empty_queue(&self.nearby_records);
        commands.run_indirect(&self.cull, 0, &records.all);
        // Until its second step, nothing has changed.
        for kernel in self.track.iter().flatten().filter(|_| world.steps.version != 1) {
            commands.run_over(kernel, &self.nearby_records);
        }
        commands.run_over(&self.bin, &self.nearby_records);
        match is_relit || is_replanned {
            true => self.lightcuts.solve_and_learn(commands),
            false => self.lightcuts.solve(commands),
        }

        let rounds = if has_history { 1 } else { FIRST_ROUNDS };
        let steps = [1].into_iter().chain((0..rounds).map(|round| 4 * round));
        for step in steps.filter(|_| !turn.is_sparse) {
            let UVec2 { x, y } = self.cells(step % 4);
            let rows = y.div_ceil(if step % 4 == 0 { finest_row_stride } else { 1 });
            commands.clear_buffer(&self.proposed_cells);
            commands.empty_queue(&self.proposals);
            commands.run_steps(&self.propose, [(step, [x, rows])]);
            commands.run_over(&self.place, &self.proposals);
            match has_history {
                true => self.lightcuts.solve(commands),
                false => self.lightcuts.solve_and_learn(commands),
            }
        }
        if has_history && (frame.is_multiple_of(LEARNING_INTERVAL) || world.activity.is_easing()) {
            self.lightcuts.update_visibility_cache(commands);
        }
        self.turn = (self.turn + rounds) % (TURNS * MOVING_ROW_STRIDE);
    }
}
