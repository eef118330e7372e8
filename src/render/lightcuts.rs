//! Solves queued points with lightcuts, in batches of three kernels: find the cuts, trace their
//! shadow rays, and sum what got through. Rays in a kernel of their own keep SIMD lanes busy, and
//! keep every invocation short.

use glam::Vec4;

use crate::gpu::{
    Buffer, Commands, Dispatch, Format, GpuError, Scope, Texture, Uniform, uniform_struct,
};

/// One more than `MAX_CLUSTERS` rays can be written before a cut is found to be too large.
const RAY_SLOTS: u32 = 1024;
const RAY_LANES: u32 = 32;
const BATCH_SIZE: u32 = 8192;
pub(super) const CUT_POINT_BYTES: usize = 64;
/// `SIGHT_ROWS * SIGHT_GROUPS` in WGSL.
const SIGHTLINES: usize = 4096 * 256;

/// How closely a frame's lightcuts follow their thresholds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Accuracy {
    /// A pixel without history may be wrong by this share of its luminance...
    pub relative_error: f32,
    /// ...or by this many display codes, whichever is more.
    pub code_error: f32,
    /// A cluster splits if its bound exceeds this many thresholds.
    pub split_above: f32,
    /// Clusters whose estimates are below this many thresholds share rays.
    pub share_below: f32,
    /// The clusters of emissive surfaces split this many times sooner.
    pub emitter_strictness: f32,
    /// Clusters that earlier rays found hidden get fewer; see `wgsl/render/sightlines.wgsl`.
    pub uses_sightlines: bool,
}

impl Accuracy {
    /// As in "Lightcuts": a cluster splits at the threshold, and each has a ray of its own.
    pub const fn plain(relative_error: f32) -> Self {
        Self {
            relative_error,
            code_error: 0.0,
            split_above: 1.0,
            share_below: 0.0,
            emitter_strictness: 1.0,
            uses_sightlines: false,
        }
    }

    /// Bounds are loose, so a cut that obeys them has many clusters too faint to earn a ray each.
    /// Those of emitters are the exception: they are tight, and their errors span whole walls.
    pub const fn thrifty(relative_error: f32, code_error: f32) -> Self {
        Self {
            relative_error,
            code_error,
            split_above: 1.4,
            share_below: 0.38,
            emitter_strictness: 1.75,
            uses_sightlines: true,
        }
    }
}

/// The latest change to the scene's lighting.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    /// Counts the changes. Results are stamped with it.
    pub version: u16,
    /// The centre and radius of a sphere around what moved, unless all light may have changed.
    pub movers: Option<Vec4>,
}

uniform_struct! {
    struct CutSettings {
        relative_error: f32,
        code_error: f32,
        tone_map: u32,
        split_above: f32,
        share_below: f32,
        emitter_strictness: f32,
        uses_sightlines: u32,
        version: u32,
        batch_size: u32,
        movers: Vec4,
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

/// The counts of earlier rays as kernels read them, and as they add to them.
#[derive(Clone)]
pub(super) struct Sightlines {
    settled: Buffer,
    growing: Buffer,
}

/// Adds to `scope` what all views' lightcuts share: the sightlines, and the rays of one batch,
/// since frames never interleave.
pub(super) fn add_shared(scope: &mut Scope) -> Result<Sightlines, GpuError> {
    let gpu = scope.gpu();
    let rays = scope
        .add("cut_rays", gpu.texture("lightcut rays", [RAY_SLOTS, BATCH_SIZE], Format::R32Uint)?);
    scope.add("rays_out", rays);
    let blocked = scope.add(
        "blocked_rays",
        gpu.texture("blocked rays", [RAY_LANES, BATCH_SIZE], Format::R32Uint)?,
    );
    scope.add("blocked_out", blocked);
    let mut counts =
        |name| gpu.buffer::<u32>("sightlines", SIGHTLINES).map(|counts| scope.add(name, counts));
    Ok(Sightlines { settled: counts("sightlines")?, growing: counts("new_sightlines")? })
}

/// A queue of points, and the kernels that empty it into one texture.
pub(super) struct Lightcuts {
    pub totals: Buffer,
    settings: Uniform<CutSettings>,
    sightlines: Sightlines,
    count: Buffer,
    batch_workgroups: Buffer,
    plan: Dispatch,
    find: Dispatch,
    trace: Dispatch,
    sum: Dispatch,
}

impl Lightcuts {
    /// Adds a queue of `capacity` points to `scope`, for other kernels to fill.
    pub fn new(
        scope: &mut Scope,
        sightlines: &Sightlines,
        capacity: u32,
        results: &Texture,
    ) -> Result<Self, GpuError> {
        let gpu = scope.gpu();
        scope.add(
            "cut_points",
            gpu.buffer::<[u8; CUT_POINT_BYTES]>("lightcut points", capacity as usize)?,
        );
        let count = scope.add("cut_point_count", gpu.buffer::<u32>("lightcut point count", 1)?);
        let settings = scope.add("cut_settings", gpu.uniform("lightcut settings")?);
        let batch_workgroups =
            gpu.buffer::<[u32; 8]>("lightcut batches", capacity.div_ceil(BATCH_SIZE) as usize)?;
        let totals = gpu.buffer::<CutTotals>("lightcut totals", 1)?;
        Ok(Self {
            plan: scope.dispatch("render/plan_cuts", &[("batch_workgroups", &batch_workgroups)])?,
            find: scope.dispatch("render/find_cuts", &[])?,
            trace: scope.dispatch("render/trace_cuts", &[])?,
            sum: scope.dispatch(
                "render/sum_cuts",
                &[("irradiance_out", results), ("cut_totals", &totals)],
            )?,
            totals,
            settings,
            sightlines: sightlines.clone(),
            count,
            batch_workgroups,
        })
    }

    /// Sets what the frame's cuts work to, and zeroes the totals.
    pub fn begin_frame(
        &self,
        commands: &mut Commands,
        accuracy: Accuracy,
        tone_map: u32,
        change: Change,
    ) {
        let Accuracy { relative_error, code_error, split_above, share_below, .. } = accuracy;
        let settings = CutSettings {
            relative_error,
            code_error,
            tone_map,
            split_above,
            share_below,
            emitter_strictness: accuracy.emitter_strictness,
            uses_sightlines: accuracy.uses_sightlines.into(),
            version: change.version.into(),
            movers: change.movers.unwrap_or(Vec4::NEG_ONE),
            batch_size: BATCH_SIZE,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.clear_buffer(&self.totals);
    }

    /// Gives a tolerance to the points that have none, in a queue of at most `most`.
    pub fn run_pilots(&self, commands: &mut Commands, most: u32) {
        self.run_batches(commands, most, 0);
    }

    /// Solves and empties the queue, which holds at most `most` points, each with a tolerance.
    pub fn solve(&self, commands: &mut Commands, most: u32) {
        self.run_batches(commands, most, 1);
        commands.clear_buffer(&self.count);
    }

    /// Lets later cuts know what the rays so far have found.
    pub fn learn_sightlines(&self, commands: &mut Commands) {
        commands.copy_buffer(&self.sightlines.growing, &self.sightlines.settled);
    }

    /// Only the device knows the queue's length, so spare batches run as empty dispatches.
    fn run_batches(&self, commands: &mut Commands, most: u32, parity: u32) {
        let batches = most.div_ceil(BATCH_SIZE);
        commands.run(&self.plan, [batches]);
        for batch in 0..batches {
            let step = 2 * batch + parity;
            commands.run_indirect_at(&self.find, step, &self.batch_workgroups, 2 * batch);
            commands.run_indirect_at(&self.trace, step, &self.batch_workgroups, 2 * batch + 1);
            commands.run_indirect_at(&self.sum, step, &self.batch_workgroups, 2 * batch);
            // Eight batches are at most 66 million rays, which a GPU traces before its watchdog bites.
            if batch % 8 == 7 {
                commands.flush();
            }
        }
    }
}
