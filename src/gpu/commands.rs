//! Recording, submitting and awaiting work. Every pass is labelled, and by default timed.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::mpsc;

use bytemuck::Pod;

use super::device::count;
use super::faults::{FAULT_BYTES, MAX_STEPS, STEP_STRIDE};
use super::timer::PassTimer;
use super::{Buffer, Dispatch, Gpu, GpuError, PassTime, Readback, Texture};

/// Work being recorded.
pub(crate) struct Commands {
    pub(super) gpu: Gpu,
    pub(super) encoder: wgpu::CommandEncoder,
    pub(super) timer: PassTimer,
    readbacks: Vec<Readback>,
}

/// Work that the device has been given.
#[must_use = "faults and read-backs arrive only through `wait`"]
pub(crate) struct Submission {
    gpu: Gpu,
    index: Option<wgpu::SubmissionIndex>,
    timer: PassTimer,
    mappings: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Gpu {
    pub(crate) fn commands(&self) -> Result<Commands, GpuError> {
        self.build_kernels()?;
        let encoder = self.0.device.create_command_encoder(&Default::default());
        Ok(Commands {
            gpu: self.clone(),
            encoder,
            timer: PassTimer::take(self)?,
            readbacks: Vec::new(),
        })
    }

    /// Waits for the writes so far, which frees their copies.
    pub(crate) fn finish_writes(&self) -> Result<(), GpuError> {
        self.poll(self.0.queue.submit([]))
    }

    /// Reads a buffer now. This allocates and waits, so a frame uses a [`Readback`] instead.
    pub(crate) fn download_buffer<T: Pod>(&self, buffer: &Buffer) -> Result<Vec<T>, GpuError> {
        let readback = self.readback("download", buffer.bytes())?;
        let mut commands = self.commands()?;
        commands.read_buffer(buffer, &readback);
        commands.submit()?.wait()?;
        readback.to_vec()
    }

    /// Reads a texture now, with the same cost as [`Gpu::download_buffer`].
    pub(crate) fn download_texture<T: Pod>(&self, texture: &Texture) -> Result<Vec<T>, GpuError> {
        let readback = self.readback_for("download", texture)?;
        let mut commands = self.commands()?;
        commands.read_texture(texture, &readback);
        commands.submit()?.wait()?;
        readback.to_vec()
    }
}

/// Fills a one- or two-dimensional count up to three dimensions.
fn extent<const N: usize>(invocations: [u32; N]) -> [u32; 3] {
    std::array::from_fn(|axis| invocations.get(axis).copied().unwrap_or(1))
}

fn buffer_layout<'a>(buffer: &'a Buffer, texture: &Texture) -> wgpu::TexelCopyBufferInfo<'a> {
    let layout = wgpu::TexelCopyBufferLayout {
        offset: 0,
        bytes_per_row: Some(texture.row_stride()),
        rows_per_image: Some(texture.raw.height()),
    };
    wgpu::TexelCopyBufferInfo { buffer: &buffer.raw, layout }
}

impl Commands {
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Call this first, if nobody will read the passes' times. Each timestamp stalls the device.
    pub fn take_no_times(&mut self) {
        self.timer.takes_times = false;
    }

    /// Runs at least `invocations` along each axis, rounded up to whole workgroups.
    pub fn run<const N: usize>(&mut self, dispatch: &Dispatch, invocations: [u32; N]) {
        self.run_steps(dispatch, [(0, invocations)]);
    }

    /// Runs one dispatch per `(step, invocations)`, in order and timed as one pass. Each sees the
    /// writes of those before it, and its step (below 4,096) as `dispatch_step.index`.
    pub fn run_steps<const N: usize>(
        &mut self,
        dispatch: &Dispatch,
        steps: impl IntoIterator<Item = (u32, [u32; N]), IntoIter: Clone>,
    ) {
        let steps = steps.into_iter().map(|(step, invocations)| (step, extent(invocations)));
        let work = steps.clone().map(|(_, size)| size.map(u64::from).iter().product::<u64>()).sum();
        let (mut pass, bind) = self.begin_pass(dispatch, steps.clone().count() as u32, work);
        let group = dispatch.kernel.program.workgroup_size;
        for (step, size) in steps {
            bind(&mut pass, step);
            let [x, y, z] = std::array::from_fn(|axis| size[axis].div_ceil(group[axis]));
            pass.dispatch_workgroups(x, y, z);
        }
    }

    /// Runs as many workgroups as the first three words of `workgroups` say.
    pub fn run_indirect(&mut self, dispatch: &Dispatch, step: u32, workgroups: &Buffer) {
        let (mut pass, bind) = self.begin_pass(dispatch, 1, 0);
        bind(&mut pass, step);
        pass.dispatch_workgroups_indirect(&workgroups.raw, 0);
    }

    /// Runs one dispatch for each of the first `steps` counts of four words in a buffer, in order
    /// and timed as one pass. Each sees its entry's number as its step.
    pub fn run_indirect_steps(&mut self, dispatch: &Dispatch, steps: u32, workgroups: &Buffer) {
        let (mut pass, bind) = self.begin_pass(dispatch, steps, 0);
        for step in 0..steps {
            bind(&mut pass, step);
            pass.dispatch_workgroups_indirect(&workgroups.raw, u64::from(step) * 16);
        }
    }

    /// Also gives what binds its resources for a step.
    fn begin_pass(
        &mut self,
        dispatch: &Dispatch,
        dispatches: u32,
        work: u64,
    ) -> (wgpu::ComputePass<'_>, impl Fn(&mut wgpu::ComputePass, u32) + use<>) {
        self.time_pass_on_host();
        let program = &dispatch.kernel.program;
        let (group, uses_steps) =
            (dispatch.group.present(&self.gpu, program), program.uses_steps());
        let bind = move |pass: &mut wgpu::ComputePass, step: u32| {
            debug_assert!(step < MAX_STEPS);
            pass.set_bind_group(0, &group, &[step * STEP_STRIDE][..uses_steps.into()]);
        };
        let (name, takes_times) = (&dispatch.kernel.program.name, self.timer.takes_times);
        let timestamp_writes =
            self.timer.begin_pass(&self.gpu, name, dispatches, work).map(|(query_set, index)| {
                wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(index),
                    end_of_pass_write_index: Some(index + 1),
                }
            });
        let descriptor = wgpu::ComputePassDescriptor { label: Some(name), timestamp_writes };
        let mut pass = self.encoder.begin_compute_pass(&descriptor);
        pass.set_pipeline(dispatch.kernel.pipeline(&self.gpu));
        // Once it has drawn anything, lavapipe takes a timestamp only at the next barrier, which
        // would come after the kernel. An empty dispatch puts one before it.
        if takes_times && self.gpu.is_software() {
            bind(&mut pass, 0);
            pass.dispatch_workgroups(0, 0, 0);
        }
        (pass, bind)
    }

    /// If the host times the passes: waits for the latest one, and notes how long that took.
    pub(super) fn time_pass_on_host(&mut self) {
        if self.gpu.is_timed_on_host() {
            self.flush();
            // A lost device shows in the submission's own wait.
            let _ = self.gpu.poll(None);
            self.timer.note_idle();
        }
    }

    /// Records the copies that end a submission, and clears the fault flags for the next one.
    fn read_timer(&mut self) {
        self.time_pass_on_host();
        for (block, count) in self.timer.used_blocks() {
            self.encoder.resolve_query_set(&block.queries, 0..count, &block.resolved.raw, 0);
            self.read_buffer(&block.resolved, &block.readback);
        }
        let (flags, faults) = (self.gpu.0.builtins.faults.clone(), self.timer.faults.clone());
        self.read_raw_buffer(&flags, &faults, FAULT_BYTES);
        self.encoder.clear_buffer(&flags, 0, None);
    }

    pub fn clear_buffer(&mut self, buffer: &Buffer) {
        self.encoder.clear_buffer(&buffer.raw, 0, None);
    }

    pub fn clear_buffer_start(&mut self, buffer: &Buffer, bytes: u64) {
        self.encoder.clear_buffer(&buffer.raw, 0, Some(bytes));
    }

    /// Copies as much as both buffers hold.
    pub fn copy_buffer(&mut self, from: &Buffer, to: &Buffer) {
        self.encoder.copy_buffer_to_buffer(&from.raw, 0, &to.raw, 0, from.bytes().min(to.bytes()));
    }

    /// Copies all of a buffer that need not be ours, to `at` bytes into another.
    #[cfg(feature = "python")]
    pub fn copy_into(&mut self, from: &wgpu::Buffer, to: &Buffer, at: u64) {
        self.encoder.copy_buffer_to_buffer(from, 0, &to.raw, at, from.size());
    }

    pub fn copy_texture(&mut self, from: &Texture, to: &Texture) {
        let (source, destination) = (from.raw.as_image_copy(), to.raw.as_image_copy());
        self.encoder.copy_texture_to_texture(source, destination, from.raw.size());
    }

    /// Copies the first `rows` of one layer, as far as both textures are wide.
    pub fn copy_rows(&mut self, from: &Texture, to: &Texture, layer: u32, rows: u32) {
        let origin = wgpu::Origin3d { x: 0, y: 0, z: layer };
        let width = from.raw.width().min(to.raw.width());
        let [from, to] =
            [from, to].map(|it| wgpu::TexelCopyTextureInfo { origin, ..it.raw.as_image_copy() });
        let size = wgpu::Extent3d { width, height: rows, depth_or_array_layers: 1 };
        self.encoder.copy_texture_to_texture(from, to, size);
    }

    /// Copies `from` into one layer of an array of its size.
    pub fn copy_to_layer(&mut self, from: &Texture, to: &Texture, layer: u32) {
        let origin = wgpu::Origin3d { x: 0, y: 0, z: layer };
        let destination = wgpu::TexelCopyTextureInfo { origin, ..to.raw.as_image_copy() };
        self.encoder.copy_texture_to_texture(
            from.raw.as_image_copy(),
            destination,
            from.raw.size(),
        );
    }

    /// Copies some rows of `from` to their place in a buffer that has room for all of them.
    pub(super) fn copy_rows_to_buffer(&mut self, from: &Texture, rows: Range<u32>, to: &Buffer) {
        let origin = wgpu::Origin3d { x: 0, y: rows.start, z: 0 };
        let mut destination = buffer_layout(to, from);
        destination.layout.offset = u64::from(rows.start) * u64::from(from.row_stride());
        self.encoder.copy_texture_to_buffer(
            wgpu::TexelCopyTextureInfo { origin, ..from.raw.as_image_copy() },
            destination,
            wgpu::Extent3d { height: rows.len() as u32, ..from.raw.size() },
        );
    }

    /// Copies as much of `buffer` as `readback` holds.
    pub fn read_buffer(&mut self, buffer: &Buffer, readback: &Readback) {
        self.read_buffer_start(buffer, readback, buffer.bytes().min(readback.bytes()));
    }

    pub fn read_buffer_start(&mut self, buffer: &Buffer, readback: &Readback, bytes: u64) {
        self.read_raw_buffer(&buffer.raw, readback, bytes);
    }

    pub(super) fn read_raw_buffer(&mut self, from: &wgpu::Buffer, readback: &Readback, bytes: u64) {
        self.claim(readback);
        self.encoder.copy_buffer_to_buffer(from, 0, &readback.buffer.raw, 0, bytes);
    }

    pub fn read_texture(&mut self, texture: &Texture, readback: &Readback) {
        self.claim(readback);
        let destination = buffer_layout(&readback.buffer, texture);
        self.encoder.copy_texture_to_buffer(
            texture.raw.as_image_copy(),
            destination,
            texture.raw.size(),
        );
    }

    /// Takes `readback` from the host until this submission's wait.
    fn claim(&mut self, readback: &Readback) {
        if readback.is_mapped.swap(false, Ordering::Relaxed) {
            readback.buffer.raw.unmap();
        }
        self.readbacks.push(readback.clone());
    }

    /// Submits what is recorded so far and carries on. This keeps each submission short enough
    /// for a watchdog, and lets later passes see uniforms that are written after this call.
    pub fn flush(&mut self) {
        self.flush_with(None);
    }

    pub(super) fn flush_with(&mut self, last: Option<wgpu::CommandBuffer>) {
        let fresh = self.gpu.0.device.create_command_encoder(&Default::default());
        count(&self.gpu.counters().submissions);
        let recorded = std::mem::replace(&mut self.encoder, fresh).finish();
        self.gpu.0.queue.submit([recorded].into_iter().chain(last));
    }

    pub fn submit(mut self) -> Result<Submission, GpuError> {
        self.read_timer();
        let Self { gpu, encoder, timer, readbacks } = self;
        count(&gpu.counters().submissions);
        let index = gpu.0.queue.submit([encoder.finish()]);
        gpu.check()?;
        let (sender, mappings) = mpsc::channel();
        for readback in readbacks {
            if !readback.is_mapped.swap(true, Ordering::Relaxed) {
                let sender = sender.clone();
                // Nobody listens if the submission was dropped without a wait.
                readback
                    .buffer
                    .raw
                    .map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
            }
        }
        Ok(Submission { gpu, index, timer, mappings })
    }
}

impl Submission {
    /// Blocks until the device is done with it.
    pub fn await_device(&self) -> Result<(), GpuError> {
        self.gpu.poll(self.index.clone())
    }

    /// Blocks until the work is done and its read-backs can be read. A kernel's fault is an error.
    pub fn wait(self) -> Result<Vec<PassTime>, GpuError> {
        count(&self.gpu.counters().waits);
        let polled = self.await_device();
        let Self { gpu, timer, mappings, .. } = self;
        gpu.check().and(polled)?;
        // Another thread's poll may be running the callbacks; the channel closes after the last.
        for mapping in mappings {
            mapping.map_err(|error| GpuError::DeviceLost(error.to_string()))?;
        }
        timer.finish(&gpu)
    }
}
