//! Times each pass of one submission, and brings the kernels' fault flags back with the times.

use std::sync::Arc;
use std::time::Instant;

use super::device::count;
use super::faults::{FAULT_BYTES, first_fault};
use super::lock;
use super::{Buffer, Gpu, GpuError, Readback};

type TimerPool = Vec<PassTimer>;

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
    /// `None` on an adapter without timestamps, unless the host times the passes.
    pub milliseconds: Option<f64>,
    /// When it began, in milliseconds after the first pass of its submission.
    pub start: f64,
}

/// A beginning and an end for each of a run of passes.
#[derive(Clone)]
pub(super) struct TimestampBlock {
    pub queries: wgpu::QuerySet,
    pub resolved: Buffer,
    pub readback: Readback,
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
pub(super) struct PassTimer {
    blocks: Vec<TimestampBlock>,
    pub faults: Readback,
    passes: Vec<PassTime>,
    /// Without it, passes are only listed.
    pub takes_times: bool,
    /// Why a block could not be made. It is reported with the results.
    failure: Option<GpuError>,
    /// When the host, timing the passes itself, last found the device idle.
    idle_at: Option<Instant>,
}

impl PassTimer {
    pub fn take(gpu: &Gpu) -> Result<Self, GpuError> {
        if let Some(timer) = lock(&gpu.cache::<TimerPool>()).pop() {
            return Ok(Self { takes_times: true, ..timer });
        }
        let faults = gpu.readback("faults", FAULT_BYTES)?;
        Ok(Self {
            blocks: Vec::new(),
            faults,
            passes: Vec::new(),
            takes_times: true,
            failure: None,
            idle_at: None,
        })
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
        self.passes.push(PassTime { kernel, dispatches, work, milliseconds: None, start: 0.0 });
        if !self.takes_times {
            return None;
        }
        if gpu.has_timestamps() && index == self.blocks.len() * PASSES_PER_BLOCK {
            match TimestampBlock::new(gpu) {
                Ok(block) => self.blocks.push(block),
                Err(error) => self.failure = Some(error),
            }
        }
        let block = self.blocks.get(index / PASSES_PER_BLOCK)?;
        Some((&block.queries, 2 * (index % PASSES_PER_BLOCK) as u32))
    }

    fn timed_blocks(&self) -> &[TimestampBlock] {
        if self.takes_times { &self.blocks } else { &[] }
    }

    /// Completes the note of the latest pass, whose size was not known when it began.
    pub fn end_pass(&mut self, dispatches: u32, work: u64) {
        if let Some(pass) = self.passes.last_mut() {
            (pass.dispatches, pass.work) = (dispatches, work);
        }
    }

    /// The device is idle, so the latest pass has taken the time since it last was.
    pub fn note_idle(&mut self) {
        let start = self.passes.iter().filter_map(|pass| pass.milliseconds).sum();
        if let (Some(pass), Some(since)) =
            (self.passes.last_mut(), self.idle_at.replace(Instant::now()))
        {
            (pass.start, pass.milliseconds) = (start, Some(since.elapsed().as_secs_f64() * 1000.0));
        }
    }

    /// Each block that holds times, with their number.
    pub fn used_blocks(&self) -> Vec<(TimestampBlock, u32)> {
        let counts = self.passes.chunks(PASSES_PER_BLOCK).map(|passes| 2 * passes.len() as u32);
        self.timed_blocks().iter().cloned().zip(counts).collect()
    }

    /// Reads the results of a finished submission, and returns the meter to the pool.
    pub fn finish(mut self, gpu: &Gpu) -> Result<Vec<PassTime>, GpuError> {
        self.failure.take().map_or(Ok(()), Err)?;
        let mut passes = std::mem::take(&mut self.passes);
        let tick = f64::from(gpu.0.queue.get_timestamp_period()) * 1e-6;
        let mut first = None;
        for (block, passes) in self.timed_blocks().iter().zip(passes.chunks_mut(PASSES_PER_BLOCK)) {
            block.readback.view(|stamps: &[[u64; 2]]| {
                for (pass, [begin, end]) in passes.iter_mut().zip(stamps) {
                    pass.start = begin.saturating_sub(*first.get_or_insert(*begin)) as f64 * tick;
                    pass.milliseconds.get_or_insert(end.saturating_sub(*begin) as f64 * tick);
                }
            })?;
        }
        let fault = self.faults.view(first_fault)?;
        lock(&gpu.cache::<TimerPool>()).push(self);
        fault.map(|()| passes)
    }
}
