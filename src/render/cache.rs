//! The irradiance cache: records that belong to the scene, and one view's use of them.
//!
//! A frame lists the records that it sees in screen tiles, and computes again those that are out
//! of date. It then tests a coarse and a fine grid of pixels, and adds records where they are missing.
//! Last, fragments interpolate the records of their tiles.

use glam::UVec2;

use super::fragments::Fragments;
use super::gather::Gather;
use super::lightcuts::{Lightcuts, Sightlines};
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture, Uniform, uniform_struct,
};

/// Records are overwritten oldest first, so the cache never grows.
const CAPACITY: u32 = 1 << 19;
/// These mirror `wgsl/render/cache.wgsl` and `cache_grid.wgsl`.
const TILE_SIDE: u32 = 8;
const TILE_CAPACITY: usize = 64;
const FINEST_CELL: u32 = 4;
/// Larger pictures get larger cells, so that the finest grid has no more than this many.
const MAX_CELLS: u32 = 135_000;
/// How often the finest grid is tested in a frame without history. Other frames test it once.
const FIRST_ROUNDS: u32 = 3;
/// After this many frames every fragment of a still picture has been tested.
pub(super) const TURNS: u32 = 32;

uniform_struct! {
    struct CacheSettings { tiles: UVec2, scale: u32, turn: u32, capacity: u32 }
}

/// The records, which all views share.
pub(super) struct Records {
    light: Texture,
    /// A `RecordRun` of all records so far.
    all: Buffer,
}

impl Records {
    pub fn new(scope: &mut Scope, first_moving_triangle: usize) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let table = |label| gpu.table(label, CAPACITY as usize, Format::Rgba32Uint);
        let places = scope.add("record_places", table("record places")?);
        scope.add("record_places_out", places);
        // These last for one view's frame only, so views can share them too.
        let splats = scope.add("record_splats", table("record splats")?);
        scope.add("splats_out", splats);
        scope.add("nearby_records", gpu.buffer::<u32>("nearby records", CAPACITY as usize)?);
        scope.define("FIRST_MOVING_TRIANGLE", first_moving_triangle as u32);
        scope.add("ring_head", gpu.buffer::<u32>("record ring", 1)?);
        Ok(Self {
            light: scope.add("record_light", table("record light")?),
            all: scope.add("all_records", gpu.buffer::<[u32; 8]>("all records", 1)?),
        })
    }
}

pub(super) struct CacheView {
    pub lightcuts: Lightcuts,
    settings: Uniform<CacheSettings>,
    size: UVec2,
    scale: u32,
    turn: u32,
    all_records: Buffer,
    /// `RecordRun`s too.
    nearby_records: Buffer,
    no_records: Buffer,
    new_records: Buffer,
    tile_entries: Buffer,
    tile_lists: Texture,
    tile_depths: Dispatch,
    cull: Dispatch,
    enlist_nearby: Dispatch,
    enlist_new: Dispatch,
    propose: Dispatch,
    place: Dispatch,
    pub gather: Gather,
}

fn cells(size: UVec2, side: u32) -> UVec2 {
    (size + side - 1) / side
}

impl CacheView {
    /// `results` has a texel for every one of the `fragments`.
    pub fn new(
        scope: &Scope,
        records: &Records,
        sightlines: &Sightlines,
        fragments: &Fragments,
        results: &Texture,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        let size = UVec2::from(fragments.size);
        // Splats store their place in 16 bits, which reach 8,000 pixels before scaling.
        let fits = |scale: &u32| {
            cells(size, FINEST_CELL * scale).element_product() <= MAX_CELLS
                && size.max_element() <= 8000 * scale
        };
        let scale = (0..8).map(|bits| 1 << bits).find(fits).unwrap_or(1);
        let tiles = cells(size, TILE_SIDE * scale);
        let finest = cells(size, FINEST_CELL * scale).element_product();

        let settings = scope.add("cache_settings", gpu.uniform("cache settings")?);
        let entries = tiles.element_product() as usize * TILE_CAPACITY;
        let tile_lists =
            scope.add("tile_lists", gpu.table("tile lists", entries, Format::R32Uint)?);
        let tile_entries =
            scope.add("tile_entries", gpu.buffer_behind("tile entries", &tile_lists)?);
        let depths = scope
            .add("tile_depths", gpu.texture("tile depths", tiles.into(), Format::Rgba32Float)?);
        let empty_run = |label| gpu.buffer_with(label, &[0u32, 1, 1, 0, 0, 0, 0, 0]);
        let nearby_records = scope.add("nearby_counter", empty_run("nearby records")?);
        let new_records = scope.add("new_records", empty_run("new records")?);
        let enlist =
            |scope: &Scope, run| scope.dispatch("render/enlist_records", &[("record_run", run)]);
        scope.add("proposals", gpu.buffer::<[u32; 4]>("proposed records", finest as usize)?);
        Ok(Self {
            lightcuts: Lightcuts::new(
                &mut scope,
                sightlines,
                Self::most_refreshed(finest),
                &records.light,
            )?,
            tile_depths: scope.dispatch("render/tile_depths", &[("depths_out", &depths)])?,
            cull: scope.dispatch("render/cull_records", &[])?,
            enlist_nearby: enlist(&scope, &nearby_records)?,
            enlist_new: enlist(&scope, &new_records)?,
            propose: scope.dispatch("render/propose_records", &[])?,
            place: scope.dispatch("render/place_records", &[])?,
            gather: Gather::new(&scope, fragments, results)?,
            settings,
            size,
            scale,
            turn: 0,
            all_records: records.all.clone(),
            nearby_records,
            no_records: empty_run("no records")?,
            new_records,
            tile_entries,
            tile_lists,
        })
    }

    /// Tiles stop taking new records long before a view sees this many.
    fn most_refreshed(finest_cells: u32) -> u32 {
        (4 * finest_cells).max(4096)
    }

    fn cells(&self, level: u32) -> UVec2 {
        cells(self.size, (FINEST_CELL * self.scale) << level)
    }

    pub fn record(&mut self, commands: &mut Commands, has_history: bool) {
        let tiles = cells(self.size, TILE_SIDE * self.scale);
        let settings =
            CacheSettings { tiles, scale: self.scale, turn: self.turn, capacity: CAPACITY };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.clear_buffer(&self.tile_entries);
        commands.run(&self.tile_depths, tiles.to_array());
        commands.copy_buffer(&self.no_records, &self.nearby_records);
        commands.run_indirect(&self.cull, 0, &self.all_records);
        commands.run_indirect(&self.enlist_nearby, 0, &self.nearby_records);
        self.lightcuts.solve(commands, Self::most_refreshed(self.cells(0).element_product()));

        let rounds = if has_history { 1 } else { FIRST_ROUNDS };
        for step in [1].into_iter().chain((0..rounds).map(|round| 4 * round)) {
            let cells = self.cells(step % 4);
            commands.run_steps(&self.propose, [(step, cells.to_array())]);
            commands.run_steps(&self.place, [(step, [1])]);
            commands.run_indirect(&self.enlist_new, 0, &self.new_records);
            self.lightcuts.run_pilots(commands, cells.element_product());
            // Other frames trace too few rays to be worth learning from at once.
            if !has_history {
                self.lightcuts.learn_sightlines(commands);
            }
            self.lightcuts.solve(commands, cells.element_product());
        }
        self.lightcuts.learn_sightlines(commands);
        self.turn = (self.turn + rounds) % TURNS;

        commands.copy_buffer_to_texture(&self.tile_entries, &self.tile_lists);
        self.gather.record(commands);
    }
}
