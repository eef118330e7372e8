//! Times each pass of one submission, and brings the kernels' fault flags back with the times.

use std::sync::Arc;

use super::device::{count, lock};
use super::faults::{FAULT_BYTES, first_fault};
use super::{Buffer, Commands, Gpu, GpuError, Readback};

/// Passes beyond this many in one submission run untimed.
const MAX_TIMED_PASSES: u32 = 512;
const TIMESTAMP_BYTES: u64 = MAX_TIMED_PASSES as u64 * 16;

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

/// The queries and buffers for one submission. They are pooled, so a steady frame makes none.
pub(super) struct Meter {
    queries: Option<wgpu::QuerySet>,
    resolved: Buffer,
    timestamps: Readback,
    faults: Readback,
    passes: Vec<PassTime>,
}

impl Meter {
    pub fn take(gpu: &Gpu) -> Result<Self, GpuError> {
        if let Some(meter) = lock(&gpu.0.idle_meters).pop() {
            return Ok(meter);
        }
        let queries = gpu.has_timestamps().then(|| {
            count(&gpu.counters().allocations);
            gpu.0.device.create_query_set(&wgpu::QuerySetDescriptor {
                label: Some("pass times"),
                ty: wgpu::QueryType::Timestamp,
                count: 2 * MAX_TIMED_PASSES,
            })
        });
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        Ok(Self {
            queries,
            resolved: gpu.raw_buffer("pass times", TIMESTAMP_BYTES, usage)?,
            timestamps: gpu.readback("pass times", TIMESTAMP_BYTES)?,
            faults: gpu.readback("faults", FAULT_BYTES)?,
            passes: Vec::new(),
        })
    }

    /// Notes a pass, and returns the query set and the first of its two indices.
    pub fn begin_pass(
        &mut self,
        kernel: &Arc<str>,
        dispatches: u32,
        work: u64,
    ) -> Option<(&wgpu::QuerySet, u32)> {
        let index = self.passes.len() as u32;
        self.passes.push(PassTime {
            kernel: Arc::clone(kernel),
            dispatches,
            work,
            milliseconds: None,
        });
        self.queries.as_ref().filter(|_| index < MAX_TIMED_PASSES).map(|set| (set, 2 * index))
    }

    /// Records the copies that end a submission, and clears the flags for the next one.
    pub fn record_results(commands: &mut Commands) {
        let meter = &commands.meter;
        let (resolved, timestamps) = (meter.resolved.clone(), meter.timestamps.clone());
        let faults = meter.faults.clone();
        let timed = MAX_TIMED_PASSES.min(meter.passes.len() as u32);
        if let Some(queries) = meter.queries.as_ref().filter(|_| timed > 0) {
            commands.encoder.resolve_query_set(queries, 0..2 * timed, &resolved.raw, 0);
            commands.read_buffer(&resolved, &timestamps);
        }
        let flags = commands.gpu.0.builtins.faults.clone();
        commands.read_raw_buffer(&flags, &faults);
        commands.encoder.clear_buffer(&flags, 0, None);
    }

    /// Reads the results of a finished submission, and returns the meter to the pool.
    pub fn finish(mut self, gpu: &Gpu) -> Result<Vec<PassTime>, GpuError> {
        let mut passes = std::mem::take(&mut self.passes);
        if self.queries.is_some() && !passes.is_empty() {
            let tick = f64::from(gpu.0.queue.get_timestamp_period()) * 1e-6;
            self.timestamps.view(|stamps: &[[u64; 2]]| {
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
