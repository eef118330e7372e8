//! The irradiance cache's records, which belong to the scene.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::gpu::{Buffer, Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture};

/// Records are overwritten oldest first, so the cache never grows.
pub(super) const CAPACITY: u32 = 1 << 19;

/// The records, which all views share.
#[derive(Clone)]
pub(super) struct Records {
    places: Texture,
    pub light: Texture,
    drift: Buffer,
    ring_head: Buffer,
    pub all: QueueCounter,
    /// These two last for one view's frame only, so views can share them too.
    splats: Texture,
    nearby: Buffer,
    pub is_animated: bool,
    /// Counts the frames of all views.
    frames: Arc<AtomicU32>,
}

impl Records {
    pub fn new(gpu: &Gpu, is_animated: bool) -> Result<Self, GpuError> {
        let table = |label| gpu.table(label, CAPACITY as usize, Format::Rgba32Uint);
        let drifting = if is_animated { CAPACITY as usize } else { 0 };
        Ok(Self {
            places: table("record places")?,
            light: table("record light")?,
            drift: gpu.buffer::<[u32; 3]>("record drift", drifting)?,
            ring_head: gpu.buffer::<u32>("record ring", 1)?,
            all: gpu.queue_counter("all records")?,
            splats: table("record splats")?,
            nearby: gpu.buffer::<u32>("nearby records", CAPACITY as usize)?,
            is_animated,
            frames: Arc::default(),
        })
    }

    pub fn add_to(&self, scope: &mut Scope) {
        scope.add("record_places", self.places.clone());
        scope.add("record_places_out", self.places.clone());
        scope.add("record_light", self.light.clone());
        scope.add("record_drift", self.drift.clone());
        scope.add("ring_head", self.ring_head.clone());
        scope.add("all_records", self.all.clone());
        // Tracking comes before there are any splats, and borrows their table.
        for name in ["record_splats", "splats_out", "tracked_out", "tracked_records"] {
            scope.add(name, self.splats.clone());
        }
        scope.add("nearby_records", self.nearby.clone());
        scope.add("listed_records", self.nearby.clone());
    }

    /// A new frame's number.
    pub fn next_frame(&self) -> u32 {
        self.frames.fetch_add(1, Ordering::Relaxed).wrapping_add(1)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.frames, &other.frames)
    }
}

/// Drops the records that a change has made useless.
pub(super) struct RecordDropper {
    materials: Buffer,
    dispatch: Dispatch,
}

impl RecordDropper {
    pub fn new(scope: &Scope, materials: usize) -> Result<Self, GpuError> {
        let materials = scope.gpu().buffer::<u32>("dropped materials", materials)?;
        let dispatch =
            scope.dispatch("render/drop_records", &[("dropped_materials", &materials)])?;
        Ok(Self { materials, dispatch })
    }

    /// Those on the marked `materials`, and with `moving` all on moving triangles.
    pub fn record(
        &self,
        commands: &mut Commands,
        records: &Records,
        materials: &[u32],
        moving: bool,
    ) {
        commands.gpu().write_buffer(&self.materials, materials);
        commands.run_steps(&self.dispatch, [(moving.into(), records.places.size())]);
        commands.copy_texture(&records.splats, &records.places);
    }
}
