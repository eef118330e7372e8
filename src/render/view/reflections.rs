//! One view's rays that go on from what the camera sees: mirrored, refracted or straight through.
//!
//! Each fragment that needs any takes one sample. Lightcuts then fill in the light that its hits
//! lacked, and the fragments that lacked some, or are still too wrong, are traced again with more.

use super::fragments::{PIXELS_AT_FINEST, Workspace, fragment_texture};
use super::lists::List;
use crate::gpu::{Buffer, Commands, Dispatch, Format, GpuError, QueueCounter, Scope};
use crate::render::cache::hit_cache::HitCache;
use crate::render::lights::lightcuts::Lightcuts;

pub(in crate::render) const HIT_REQUEST_BYTES: usize = 32;

/// The list of requests starts with room for one from so many pixels, and grows when a frame fills it.
const PIXELS_PER_REQUEST: usize = 4;

struct Kernels {
    /// For each pass: tracing, and then filtering.
    passes: [[Dispatch; 2]; 2],
    /// `None` if no light needs a lightcut.
    solve: Option<Dispatch>,
    /// For so many requests.
    room: usize,
}

pub(in crate::render) struct Reflections {
    scope: Scope,
    frame: Buffer,
    shaded: QueueCounter,
    queue: Dispatch,
    /// The fragments of the two passes.
    lists: [List; 2],
    pub(super) requests: QueueCounter,
    kernels: Kernels,
}

impl Kernels {
    fn new(
        scope: &Scope,
        lists: &[List; 2],
        has_lightcuts: bool,
        room: usize,
    ) -> Result<Self, GpuError> {
        let mut scope = scope.clone();
        scope.add(
            "hit_requests",
            scope.gpu().buffer::<[u8; HIT_REQUEST_BYTES]>("hits' requests", room)?,
        );
        let solve = has_lightcuts
            .then(|| scope.dispatch("render/cache/solve_hit_cuts", &[]))
            .transpose()?;
        // The last filter fills no list, and must not bind the one that it is dispatched over.
        let mut pass = |this: usize| {
            scope.define("IS_FINAL", this == 1);
            Ok::<_, GpuError>([
                scope.dispatch("render/view/trace_reflections", &lists[this].read())?,
                scope.dispatch(
                    "render/view/filter_reflections",
                    &lists[this].feeding(&lists[1 - this]),
                )?,
            ])
        };
        Ok(Self { passes: [pass(0)?, pass(1)?], solve, room })
    }
}

impl Reflections {
    pub(super) fn new(
        scope: &Scope,
        size: [u32; 2],
        workspace: &Workspace,
        lightcuts: Option<&Lightcuts>,
    ) -> Result<Self, GpuError> {
        let (mut scope, gpu) = (scope.clone(), scope.gpu());
        // A hit shows a measured material's mean colour.
        scope.define("HAS_BTFS", false);
        scope.define("HAS_GATHERED_LIGHT", lightcuts.is_some());
        let samples = fragment_texture(&scope, "reflections", size, Format::Rgba32Uint)?;
        scope.add("samples_out", samples.clone());
        scope.add("reflection_samples", samples);
        let has_background = scope.constant("HAS_BACKGROUND") == Some(1.0);
        let room = if has_background { size } else { [0; 2] };
        let clearness = fragment_texture(&scope, "clearness", room, Format::R32Float)?;
        scope.add("clearness_out", clearness.clone());
        scope.add("traced_clearness", clearness);
        let requests = scope.add("request_count", gpu.queue_counter("hits' requests")?);
        scope.add("filled_queue", requests.clone());
        let frame = scope.add("hit_frame", gpu.buffer::<u32>("hits' frame", 1)?);
        lightcuts.iter().for_each(|lightcuts| lightcuts.add_settings_to(&mut scope));
        let lists = [List::within(&gpu, &workspace.spare.table)?, List::new(&gpu, size)?];
        let room = (size[0] as usize * size[1] as usize).min(PIXELS_AT_FINEST) / PIXELS_PER_REQUEST;
        Ok(Self {
            queue: scope
                .dispatch("render/view/queue_reflections", &workspace.shaded.feeding(&lists[0]))?,
            kernels: Kernels::new(&scope, &lists, lightcuts.is_some(), room.max(1 << 14))?,
            shaded: workspace.shaded.count.clone(),
            scope,
            frame,
            lists,
            requests,
        })
    }

    /// Grows the list if a frame has made more `requests` than it holds, and says whether it has.
    pub(super) fn make_room(&mut self, requests: u32) -> Result<bool, GpuError> {
        let most =
            self.scope.gpu().limits().max_storage_buffer_binding_size as usize / HIT_REQUEST_BYTES;
        let was_full = self.kernels.room < most.min(requests as usize);
        if was_full {
            let room = most.min(2 * requests as usize);
            self.kernels =
                Kernels::new(&self.scope, &self.lists, self.kernels.solve.is_some(), room)?;
        }
        Ok(was_full)
    }

    /// The fragments that each of the latest frame's passes traced.
    #[cfg(test)]
    pub fn traced(&self, gpu: &crate::gpu::Gpu) -> [u32; 2] {
        self.lists.each_ref().map(|list| gpu.download_buffer(&list.count.buffer).unwrap()[3])
    }

    /// Comes between shading and composing. `frame` is the cache's.
    pub(super) fn record(&self, commands: &mut Commands, cache: &HitCache, frame: u32) {
        commands.gpu().write_buffer(&self.frame, &[frame]);
        commands.clear_buffer(&cache.priorities);
        commands.empty_queue(&self.requests);
        self.lists.iter().for_each(|list| commands.empty_queue(&list.count));
        commands.run_over(&self.queue, &self.shaded);
        for (step, ([trace, filter], list)) in
            (0..).zip(self.kernels.passes.iter().zip(&self.lists))
        {
            commands.run_indirect(trace, step, &list.count.buffer);
            if let Some(solve) = self.kernels.solve.as_ref().filter(|_| step == 0) {
                commands.run_over(solve, &self.requests);
            }
            commands.run_over(filter, &list.count);
        }
    }
}
