//! Solves a queue of points with lightcuts, in one dispatch; see `kernels/render/lights/solve_cuts.wgsl`.

use crate::gpu::{
    Buffer, Commands, Dispatch, Format, Gpu, GpuError, QueueCounter, Scope, Texture, Uniform,
    uniform_struct,
};

pub(in crate::render) const CUT_POINT_BYTES: usize = 32;
/// `VISIBILITY_GROUPS` and `VISIBILITY_ROWS` in WGSL.
const VISIBILITY_CACHE_SIZE: [u32; 2] = [256, 4096];

/// How closely a frame's lightcuts follow their thresholds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Accuracy {
    /// A pixel without history may be wrong by this share of its luminance...
    pub relative_error: f32,
    /// ...or by this many display codes, whichever is more.
    pub code_error: f32,
    /// An error that differs from pixel to pixel may be this many thresholds.
    pub noise_gain: f32,
    /// A cluster splits if its bound exceeds this many thresholds.
    pub split_above: f32,
    /// Clusters whose estimates are below this many thresholds share rays.
    pub share_below: f32,
    /// Clusters that earlier rays found hidden get fewer; see `wgsl/render/lights/visibility_cache.wgsl`.
    pub uses_visibility_cache: bool,
}

impl Accuracy {
    /// As in "Lightcuts": a cluster splits at the threshold, and each has a ray of its own.
    pub const fn plain(relative_error: f32) -> Self {
        Self {
            relative_error,
            code_error: 0.0,
            noise_gain: 1.0,
            split_above: 1.0,
            share_below: 0.0,
            uses_visibility_cache: false,
        }
    }

    /// All cuts share their clusters' representatives, so those errors add up over whole walls, while
    /// the errors of shared rays differ from record to record. So a cut is fine, and has few rays.
    /// Empirical: bench coupling savings.
    pub const fn sharing_rays(relative_error: f32) -> Self {
        Self {
            split_above: 0.5,
            share_below: 0.55,
            uses_visibility_cache: true,
            ..Self::plain(relative_error)
        }
    }
}

uniform_struct! {
    struct CutSettings {
        relative_error: f32,
        code_error: f32,
        tone_map: u32,
        split_above: f32,
        share_below: f32,
        uses_visibility_cache: u32,
        frame: u32,
    }
}

/// The work of one frame's lightcuts.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct CutTotals {
    pub cuts: u64,
    pub clusters: u64,
    /// Those of pilot cuts included.
    pub shadow_rays: u64,
}

/// The counts of earlier rays as kernels read them, and as they add to them. All views share them.
#[derive(Clone)]
pub(in crate::render) struct VisibilityCache {
    counts: Buffer,
    changed_rows: Buffer,
    settle: Dispatch,
}

impl VisibilityCache {
    pub fn new(scope: &mut Scope) -> Result<Self, GpuError> {
        let (gpu, [groups, rows]) = (scope.gpu(), VISIBILITY_CACHE_SIZE.map(|side| side as usize));
        let settled =
            gpu.texture("the visibility cache", VISIBILITY_CACHE_SIZE, Format::R32Uint)?;
        let counts = scope
            .add("new_visibility", gpu.buffer::<[u32; 2]>("the visibility cache", groups * rows)?);
        let changed_rows =
            scope.add("changed_rows", gpu.buffer::<u32>("changed visibility", rows)?);
        let settle =
            scope.dispatch("render/lights/settle_visibility", &[("visibility_out", &settled)])?;
        scope.add("visibility_cache", settled);
        Ok(Self { counts, changed_rows, settle })
    }

    fn record_settling(&self, commands: &mut Commands) {
        commands.run(&self.settle, [16, VISIBILITY_CACHE_SIZE[1]]);
        commands.clear_buffer(&self.changed_rows);
    }

    /// For when walls have gone, or the groups are others.
    pub fn record_forgetting(&self, commands: &mut Commands) {
        commands.gpu().write_buffer(&self.changed_rows, &[1u32; VISIBILITY_CACHE_SIZE[1] as usize]);
        commands.clear_buffer(&self.counts);
        self.record_settling(commands);
    }
}

/// A queue of points, and the kernel that empties it into one texture.
pub(in crate::render) struct Lightcuts {
    pub totals: Buffer,
    settings: Uniform<CutSettings>,
    visibility_cache: VisibilityCache,
    queue: QueueCounter,
    solve: Dispatch,
}

impl Lightcuts {
    /// Room for `capacity` points.
    pub fn room(gpu: &Gpu, capacity: u32) -> Result<Buffer, GpuError> {
        gpu.buffer::<[u8; CUT_POINT_BYTES]>("lightcut points", capacity as usize)
    }

    /// Adds a queue in `points` to `scope`, for other kernels to fill.
    pub fn new(
        scope: &mut Scope,
        visibility_cache: &VisibilityCache,
        points: Buffer,
        results: &Texture,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        let points = scope.add("cut_points", points);
        let queue = scope.add("filled_queue", gpu.queue_counter("lightcut points")?);
        let settings = scope.add("cut_settings", gpu.uniform("lightcut settings")?);
        let totals = scope.add("cut_totals", gpu.buffer::<CutTotals>("lightcut totals", 1)?);
        let solve = scope.dispatch(
            "render/lights/solve_cuts",
            &[("queued_points", &points), ("queued_count", &queue), ("results_out", results)],
        )?;
        Ok(Self { totals, settings, visibility_cache: visibility_cache.clone(), queue, solve })
    }

    /// Lets another kernel's cuts work to the same settings, and count towards the same totals.
    pub fn add_settings_to(&self, scope: &mut Scope) {
        scope.add("cut_settings", self.settings.clone());
        scope.add("cut_totals", self.totals.clone());
    }

    /// Sets what the frame's cuts work to and the number that marks them, and zeroes the totals.
    pub fn begin_frame(
        &self,
        commands: &mut Commands,
        accuracy: Accuracy,
        tone_map: u32,
        frame: u32,
    ) {
        let Accuracy { relative_error, code_error, split_above, share_below, .. } = accuracy;
        let settings = CutSettings {
            relative_error,
            code_error,
            tone_map,
            split_above,
            share_below,
            uses_visibility_cache: accuracy.uses_visibility_cache.into(),
            frame,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.clear_buffer(&self.totals);
    }

    /// Solves and empties the queue.
    pub fn solve(&self, commands: &mut Commands) {
        commands.run_over(&self.solve, &self.queue);
        commands.empty_queue(&self.queue);
    }

    /// The same, for places that no rays have explored yet: each part of the queue learns from the last.
    pub fn solve_and_learn(&self, commands: &mut Commands) {
        for part in [0b0000_0001, 0b0001_0010, 0b1110_1100] {
            commands.run_indirect(&self.solve, 0xff ^ part, &self.queue.buffer);
            self.update_visibility_cache(commands);
        }
        commands.empty_queue(&self.queue);
    }

    /// Lets later cuts know what the rays so far have found.
    pub fn update_visibility_cache(&self, commands: &mut Commands) {
        self.visibility_cache.record_settling(commands);
    }
}
