//! One view's rays that go on from what the camera sees: mirrored, refracted or straight through.
//!
//! Each fragment that needs any takes one sample. Lightcuts then fill in the light that its hits
//! lacked, and the fragments that lacked some, or are still too wrong, are traced again with more.

use glam::Vec2;

use super::fragments::{Fragments, fragment_texture};
use super::hit_cache::HitCache;
use super::lightcuts::Lightcuts;
use super::{FrameRequest, ToneMap};
use crate::gpu::{
    Buffer, Commands, Dispatch, Format, GpuError, QueueCounter, Scope, Uniform, uniform_struct,
};

pub(super) const HIT_REQUEST_BYTES: usize = 32;
/// Several are listed for each cell before the best is found.
const PIXELS_PER_REQUEST: usize = 2;
const FEWEST_REQUESTS: usize = 1 << 14;
/// Larger pictures get larger cells, as they get larger records.
const PIXELS_AT_FINEST: f32 = 1280.0 * 720.0;
/// 128 MiB, the most that every device can bind.
const MOST_FRAGMENTS: usize = 1 << 25;
const MOST_SAMPLES: u32 = 8; // Empirical: bench reflections.

uniform_struct! {
    pub(super) struct ReflectionSettings {
        relative_error: f32,
        code_error: f32,
        tone_map: u32,
        most_samples: u32,
        jitter: Vec2,
        cell_scale: f32,
        frame: u32,
        since_change: u32,
        since_jump: u32,
    }
}

/// A queue of fragments, with the kernels that trace and filter them.
struct ReflectionPass {
    count: QueueCounter,
    trace: Dispatch,
    filter: Dispatch,
}

pub(super) struct Reflections {
    settings: Uniform<ReflectionSettings>,
    cell_scale: f32,
    frame: Buffer,
    fragments: QueueCounter,
    queue: Dispatch,
    passes: [ReflectionPass; 2],
    requests: QueueCounter,
    /// `None` if no light needs a lightcut.
    solve: Option<Dispatch>,
}

impl Reflections {
    /// `settings` is in `scope` already, since shading reads it too.
    pub fn new(
        scope: &Scope,
        settings: Uniform<ReflectionSettings>,
        size: [u32; 2],
        fragments: &Fragments,
        lightcuts: Option<&Lightcuts>,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        let gpu = scope.gpu();
        // A hit shows a measured material's mean colour.
        scope.define("HAS_BTFS", false);
        scope.define("HAS_GATHERED_LIGHT", lightcuts.is_some());
        let pixels = size[0] as usize * size[1] as usize;
        let cell_scale = (pixels as f32 / PIXELS_AT_FINEST).sqrt().max(1.0);
        let samples = fragment_texture(&scope, "reflections", size, Format::Rgba32Uint)?;
        scope.add("samples_out", samples.clone());
        scope.add("reflection_samples", samples);
        let list = gpu.buffer::<u32>("reflecting fragments", MOST_FRAGMENTS.min(2 * pixels))?;
        scope.add("reflecting_fragments", list);
        scope.add("refined_fragments", fragments.list.clone());
        let room =
            (pixels.min(PIXELS_AT_FINEST as usize) / PIXELS_PER_REQUEST).max(FEWEST_REQUESTS);
        scope.add("hit_requests", gpu.buffer::<[u8; HIT_REQUEST_BYTES]>("hits' requests", room)?);
        let requests = scope.add("request_count", gpu.queue_counter("hits' requests")?);
        let frame = scope.add("hit_frame", gpu.buffer::<u32>("hits' frame", 1)?);
        lightcuts.iter().for_each(|lightcuts| lightcuts.add_settings_to(&mut scope));

        let [first, refined] =
            [gpu.queue_counter("reflecting fragments")?, gpu.queue_counter("refined fragments")?];
        // The last filter fills no queue, and must not bind the one that it is dispatched over.
        let pass = |count: &QueueCounter, next: &QueueCounter, is_final: bool| {
            let mut scope = scope.clone();
            scope.define("IS_FINAL", is_final);
            scope.add("traced_count", count.clone());
            Ok::<_, GpuError>(ReflectionPass {
                trace: scope
                    .dispatch("render/trace_reflections", &[("filled_queue", &requests)])?,
                filter: scope.dispatch("render/filter_reflections", &[("filled_queue", next)])?,
                count: count.clone(),
            })
        };
        Ok(Self {
            queue: scope.dispatch("render/queue_reflections", &[("filled_queue", &first)])?,
            passes: [pass(&first, &refined, false)?, pass(&refined, &first, true)?],
            solve: lightcuts.map(|_| scope.dispatch("render/solve_hit_cuts", &[])).transpose()?,
            fragments: fragments.count.clone(),
            settings,
            cell_scale,
            frame,
            requests,
        })
    }

    /// The fragments that each of the latest frame's passes traced.
    #[cfg(test)]
    pub fn traced(&self, gpu: &crate::gpu::Gpu) -> [u32; 2] {
        self.passes.each_ref().map(|pass| gpu.download_buffer(&pass.count.buffer).unwrap()[3])
    }

    /// Comes between shading and composing.
    pub fn record(
        &self,
        commands: &mut Commands,
        cache: &HitCache,
        request: &FrameRequest,
        tone_map: ToneMap,
    ) {
        let [frame, since_change, since_jump] = cache.next_frame();
        let settings = ReflectionSettings {
            relative_error: request.accuracy.relative_error,
            code_error: request.accuracy.code_error,
            tone_map: tone_map.code(),
            most_samples: if request.is_draft { 1 } else { MOST_SAMPLES },
            jitter: 0.5 + 2.0 * request.shift,
            cell_scale: self.cell_scale,
            frame,
            since_change,
            since_jump,
        };
        commands.gpu().write_uniform(&self.settings, &settings);
        commands.gpu().write_buffer(&self.frame, &[frame]);
        commands.clear_buffer(&cache.priorities);
        commands.empty_queue(&self.requests);
        self.passes.iter().for_each(|pass| commands.empty_queue(&pass.count));
        commands.run_over(&self.queue, &self.fragments);
        for (step, pass) in (0..).zip(&self.passes) {
            commands.run_indirect(&pass.trace, step, &pass.count.buffer);
            if let Some(solve) = self.solve.as_ref().filter(|_| step == 0) {
                commands.run_over(solve, &self.requests);
            }
            commands.run_over(&pass.filter, &pass.count);
        }
    }
}
