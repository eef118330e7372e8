//! The light at reflected rays' hits, which all views share; see `wgsl/render/cache/hit_cache.wgsl`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::gpu::{Buffer, Format, Gpu, GpuError, Scope, Texture, wgsl};
use crate::render::lights::lamps::Lamp;
use crate::scene::luminance;

const CELLS: usize = wgsl::HIT_CELLS as usize;
/// A lamp whose strength changes by this share of all the lamps' in one step outdates every cell.
const SUDDEN_CHANGE: f32 = 0.2; // Empirical: bench reflections.

#[derive(Clone)]
pub(in crate::render) struct HitCache {
    cells: Texture,
    /// They last for one view's frame only.
    pub priorities: Buffer,
    /// Counts the frames of all views.
    frames: Arc<AtomicU32>,
    /// The first frames after the scene's latest change, and after its latest sudden one.
    changed: u32,
    jumped: u32,
}

impl HitCache {
    pub fn new(gpu: &Gpu) -> Result<Self, GpuError> {
        let cells = gpu.table("the light at hits", CELLS, Format::Rgba32Uint)?;
        let priorities = gpu.buffer::<u32>("hits' priorities", CELLS)?;
        Ok(Self { cells, priorities, frames: Arc::default(), changed: 0, jumped: 0 })
    }

    pub fn add_to(&self, scope: &mut Scope) {
        scope.add("hit_cells", self.cells.clone());
        scope.add("hit_cells_out", self.cells.clone());
        scope.add("hit_priorities", self.priorities.clone());
    }

    /// Takes note of a step of the scene, with the lamps before and after it.
    pub fn note_change(&mut self, [before, after]: [&[Lamp]; 2], is_sudden: bool) {
        let pairs = before.iter().zip(after).map(|(old, new)| [old.strength, new.strength]);
        let (change, total) = pairs.fold((0.0, 0.0), |(change, total), [old, new]| {
            (change + luminance((new - old).abs()), total + luminance(new.max(old)))
        });
        self.changed = self.frames.load(Ordering::Relaxed);
        if is_sudden || change > SUDDEN_CHANGE * total {
            self.jumped = self.changed;
        }
    }

    /// Once the scene has come to rest, no light from before is to stay in the picture.
    pub fn note_rest(&mut self) {
        self.jumped = self.changed;
    }

    /// A new frame's number, and the frames since the latest change and the latest sudden one.
    pub fn next_frame(&self) -> [u32; 3] {
        let frame = self.frames.fetch_add(1, Ordering::Relaxed);
        [frame, frame.wrapping_sub(self.changed), frame.wrapping_sub(self.jumped)]
    }
}
