//! Times each pass of one submission, and brings the kernels' fault flags back with the times.

use std::sync::Arc;

use super::device::{count, lock};
use super::faults::{FAULT_BYTES, first_fault};
use super::{Buffer, Commands, Gpu, GpuError, Readback};

const PASSES_PER_BLOCK: usize = 256;
const BLOCK_BYTES: u64 = PASSES_PER_BLOCK as u64 * 16;

/// What one pass did and how long the device took.
#[derive(Clone, Debug)]
pub(crate) struct PassTime {
    /// The kernel's name, such as `gpu/copy`.
    pub kernel: Arc<str>,
    pub dispatches: u32,
    /// Invocations, or triangles for a raster pass. Zero if the device chose the count.
    pub work: u64,
    /// `None` on an adapter without timestamps.
    pub milliseconds: Option<f64>,
}

/// A beginning and an end for each of a run of passes.
#[derive(Clone)]
struct TimestampBlock {
    queries: wgpu::QuerySet,
    resolved: Buffer,
    readback: Readback,
}

impl TimestampBlock {
    fn new(gpu: &Gpu) -> Result<Self, GpuError> {
        count(&gpu.counters().allocations);
        let queries = gpu.0.device.create_query_set(&wgpu::QuerySetDescriptor {
            label: Some("pass times"),
            ty: wgpu::QueryType::Timestamp,
            count: 2 * PASSES_PER_BLOCK as u32,
        });
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let resolved = gpu.raw_buffer("pass times", BLOCK_BYTES, usage)?;
        Ok(Self { queries, resolved, readback: gpu.readback("pass times", BLOCK_BYTES)? })
    }
}

/// The queries and buffers for one submission. They are pooled, so a steady frame makes none.
pub(super) struct Meter {
    blocks: Vec<TimestampBlock>,
    faults: Readback,
    passes: Vec<PassTime>,
    /// Why a block could not be made. It is reported with the results.
    failure: Option<GpuError>,
}

impl Meter {
    pub fn take(gpu: &Gpu) -> Result<Self, GpuError> {
        if let Some(meter) = lock(&gpu.0.idle_meters).pop() {
            return Ok(meter);
        }
        let faults = gpu.readback("faults", FAULT_BYTES)?;
        Ok(Self { blocks: Vec::new(), faults, passes: Vec::new(), failure: None })
    }

    /// Notes a pass, and returns the query set and the first of its two indices.
    pub fn begin_pass(
        &mut self,
        gpu: &Gpu,
        kernel: &Arc<str>,
        dispatches: u32,
        work: u64,
    ) -> Option<(&wgpu::QuerySet, u32)> {
        let index = self.passes.len();
        let kernel = Arc::clone(kernel);
        self.passes.push(PassTime { kernel, dispatches, work, milliseconds: None });
        if gpu.has_timestamps() && index == self.blocks.len() * PASSES_PER_BLOCK {
            match TimestampBlock::new(gpu) {
                Ok(block) => self.blocks.push(block),
                Err(error) => self.failure = Some(error),
            }
        }
        let block = self.blocks.get(index / PASSES_PER_BLOCK)?;
        Some((&block.queries, 2 * (index % PASSES_PER_BLOCK) as u32))
    }

    /// Completes the note of the latest pass, whose size was not known when it began.
    pub fn end_pass(&mut self, dispatches: u32, work: u64) {
        if let Some(pass) = self.passes.last_mut() {
            (pass.dispatches, pass.work) = (dispatches, work);
        }
    }

    /// Records the copies that end a submission, and clears the flags for the next one.
    pub fn record_results(commands: &mut Commands) {
        let meter = &commands.meter;
        let counts = meter.passes.chunks(PASSES_PER_BLOCK).map(|passes| 2 * passes.len() as u32);
        let used: Vec<_> = meter.blocks.iter().cloned().zip(counts).collect();
        let faults = meter.faults.clone();
        for (block, count) in used {
            commands.encoder.resolve_query_set(&block.queries, 0..count, &block.resolved.raw, 0);
            commands.read_buffer(&block.resolved, &block.readback);
        }
        let flags = commands.gpu.0.builtins.faults.clone();
        commands.read_raw_buffer(&flags, &faults);
        commands.encoder.clear_buffer(&flags, 0, None);
    }

    /// Reads the results of a finished submission, and returns the meter to the pool.
    pub fn finish(mut self, gpu: &Gpu) -> Result<Vec<PassTime>, GpuError> {
        self.failure.take().map_or(Ok(()), Err)?;
        let mut passes = std::mem::take(&mut self.passes);
        let tick = f64::from(gpu.0.queue.get_timestamp_period()) * 1e-6;
        for (block, passes) in self.blocks.iter().zip(passes.chunks_mut(PASSES_PER_BLOCK)) {
            block.readback.view(|stamps: &[[u64; 2]]| {
                for (pass, [begin, end]) in passes.iter_mut().zip(stamps) {
                    pass.milliseconds = Some(end.saturating_sub(*begin) as f64 * tick);
                }
            })?;
        }
        let fault = self.faults.view(first_fault)?;
        lock(&gpu.0.idle_meters).push(self);
        fault.map(|()| passes)
    }
}
