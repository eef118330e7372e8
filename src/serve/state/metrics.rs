//! Counters, and their text form for Prometheus.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::Gpu;
use crate::gpu::lock;
use crate::stream::FrameStats;

/// The upper bounds of the frame time's histogram, in seconds.
const BUCKETS: [f64; 9] = [0.004, 0.008, 0.016, 0.033, 0.066, 0.125, 0.25, 0.5, 1.0];

#[derive(Default)]
pub(crate) struct Metrics(Mutex<Totals>);

#[derive(Clone, Default)]
struct Totals {
    frames: u64,
    frames_within: [u64; BUCKETS.len()],
    frame_seconds: f64,
    device_seconds: f64,
    stage_seconds: BTreeMap<&'static str, f64>,
    bytes: u64,
    refusals: BTreeMap<&'static str, u64>,
    device_losses: u64,
    devices: u64,
    device_bytes: u64,
}

impl Metrics {
    pub fn count_frame(&self, host_time: Duration, device_time: Duration, stats: &FrameStats) {
        let (mut totals, cost) = (lock(&self.0), host_time + device_time);
        totals.device_seconds += device_time.as_secs_f64();
        totals.frames += 1;
        totals.bytes += stats.bytes as u64;
        totals.frame_seconds += cost.as_secs_f64();
        for (count, bound) in totals.frames_within.iter_mut().zip(BUCKETS) {
            *count += u64::from(cost.as_secs_f64() <= bound);
        }
        for (stage, ms) in &stats.ms {
            *totals.stage_seconds.entry(stage).or_default() += ms / 1000.0;
        }
    }

    pub fn count_refusal(&self, code: &'static str) {
        *lock(&self.0).refusals.entry(code).or_default() += 1;
    }

    pub fn count_device_loss(&self) {
        lock(&self.0).device_losses += 1;
    }

    pub fn note_devices<'a>(&self, gpus: impl Iterator<Item = &'a Gpu>) {
        let sizes: Vec<_> = gpus.map(|gpu| gpu.counters().bytes.load(Ordering::Relaxed)).collect();
        let mut totals = lock(&self.0);
        (totals.devices, totals.device_bytes) = (sizes.len() as u64, sizes.iter().sum());
    }

    pub fn report(&self, [viewers, max_viewers, spectators]: [usize; 3]) -> impl Display + use<> {
        MetricsReport { totals: lock(&self.0).clone(), viewers, max_viewers, spectators }
    }
}

struct MetricsReport {
    totals: Totals,
    viewers: usize,
    max_viewers: usize,
    spectators: usize,
}

/// Writes one metric. Each sample has what follows the name, such as labels, and its value.
fn family<V: Display>(
    out: &mut fmt::Formatter<'_>,
    [name, kind, help]: [&str; 3],
    samples: impl IntoIterator<Item = (String, V)>,
) -> fmt::Result {
    writeln!(out, "# HELP lightwire_{name} {help}\n# TYPE lightwire_{name} {kind}")?;
    samples
        .into_iter()
        .try_for_each(|(tail, value)| writeln!(out, "lightwire_{name}{tail} {value}"))
}

impl Display for MetricsReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let totals = &self.totals;
        for (about, value) in [
            (["viewers", "gauge", "Viewers connected now."], self.viewers as u64),
            (["max_viewers", "gauge", "The limit of viewers."], self.max_viewers as u64),
            (["spectators", "gauge", "Clients of the broadcast."], self.spectators as u64),
            (["devices", "gauge", "Logical devices open for viewers."], totals.devices),
            (["device_bytes", "gauge", "Buffers and textures in use."], totals.device_bytes),
            (["video_bytes_total", "counter", "H.264 produced."], totals.bytes),
            (["device_losses_total", "counter", "Times the GPU was lost."], totals.device_losses),
        ] {
            family(out, about, [(String::new(), value)])?;
        }
        let about = ["device_seconds_total", "counter", "Time that frames spent on a device."];
        family(out, about, [(String::new(), totals.device_seconds)])?;
        family(
            out,
            ["refusals_total", "counter", "Clients refused or sent away."],
            totals.refusals.iter().map(|(code, count)| (format!("{{code=\"{code}\"}}"), count)),
        )?;
        family(
            out,
            ["stage_seconds_total", "counter", "Time spent in each stage of a frame."],
            totals.stage_seconds.iter().map(|(name, time)| (format!("{{stage=\"{name}\"}}"), time)),
        )?;
        let buckets = (BUCKETS.iter().zip(totals.frames_within))
            .map(|(bound, count)| (format!("_bucket{{le=\"{bound}\"}}"), count as f64));
        let frames = totals.frames as f64;
        let rest =
            [("_bucket{le=\"+Inf\"}", frames), ("_sum", totals.frame_seconds), ("_count", frames)];
        family(
            out,
            ["frame_seconds", "histogram", "Time to render and encode one frame."],
            buckets.chain(rest.map(|(tail, value)| (tail.to_owned(), value))),
        )
    }
}
