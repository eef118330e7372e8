//! The statistics of a profile. This is also its JSON form, so fields may be added but not changed.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::measure::{FrameSample, Measurement};
use crate::gpu::{Counts, PassTime};
use crate::stream::{FrameStats, stage_of};

const VERSION: u32 = 1;

/// Milliseconds per frame.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Timing {
    pub median: f64,
    pub p95: f64,
    pub mean: f64,
    /// The standard error of the median.
    pub noise: f64,
}

impl Timing {
    /// `samples` is not empty.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let sorted = |values: &mut dyn Iterator<Item = f64>| {
            let mut values: Vec<f64> = values.collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let quantile = |values: &[f64], share: f64| {
            values[((values.len() - 1) as f64 * share).round() as usize]
        };
        let samples = sorted(&mut samples.into_iter());
        let (median, count) = (quantile(&samples, 0.5), samples.len() as f64);
        let deviation =
            quantile(&sorted(&mut samples.iter().map(|sample| (sample - median).abs())), 0.5);
        // For normal noise, sigma is 1.48 median deviations, and a median is 1.25 times as uncertain as a mean.
        let noise = 1.48 * 1.25 * deviation / count.sqrt();
        Self {
            median,
            p95: quantile(&samples, 0.95),
            mean: samples.iter().sum::<f64>() / count,
            noise,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct KernelReport {
    pub name: String,
    pub stage: String,
    pub ms: Timing,
    /// Per frame, like `work`.
    pub dispatches: f64,
    /// Absent where the device chose the count and keeps it to itself.
    pub work: Option<f64>,
    pub unit: String,
    pub millions_per_second: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Report {
    pub version: u32,
    pub description: String,
    pub adapter: String,
    pub encoder: String,
    pub timed_on_host: bool,
    pub frames: usize,
    pub first_frame_seconds: f64,
    /// Slowest first.
    pub kernels: Vec<KernelReport>,
    /// A copy of one plane of the picture's size: the least that a per-pixel kernel can cost.
    pub copy: KernelReport,
    /// `frame` is the whole, `device` the kernels' sum, and `record`, `wait` and `entropy` the host's parts.
    pub totals: BTreeMap<String, Timing>,
    /// Of `allocations`, `pipelines`, `submissions` and `waits`.
    pub per_frame: BTreeMap<String, f64>,
    pub device_megabytes: f64,
    /// The shares of the 4x4 blocks that were `skipped`, `thinned` and shaded in `full`.
    #[serde(default)]
    pub blocks: BTreeMap<String, f64>,
}

fn time_of<'a>(passes: impl IntoIterator<Item = &'a PassTime>) -> f64 {
    passes.into_iter().filter_map(|pass| pass.milliseconds).fold(0.0, |sum, time| sum + time)
}

/// `frames` holds the kernel's passes in each frame, and `work` their total.
fn kernel_report(name: &str, frames: &[Vec<&PassTime>], work: u64, unit: &str) -> KernelReport {
    let count = frames.len() as f64;
    let ms = Timing::of(frames.iter().map(|passes| time_of(passes.iter().copied())));
    let work = (work > 0).then(|| work as f64 / count);
    KernelReport {
        name: name.to_owned(),
        stage: stage_of(name).to_owned(),
        dispatches: frames.iter().flatten().map(|pass| f64::from(pass.dispatches)).sum::<f64>()
            / count,
        millions_per_second: work.filter(|_| ms.mean > 0.0).map(|work| work / ms.mean / 1000.0),
        unit: unit.to_owned(),
        ms,
        work,
    }
}

/// What a kernel did in all frames, in the unit that suits it.
fn work_of(name: &str, frames: &[FrameSample]) -> (u64, &'static str) {
    let total = |count: &dyn Fn(&FrameSample) -> u64| frames.iter().map(count).sum();
    let declared = total(&|frame| {
        frame.stats.passes.iter().filter(|pass| &*pass.kernel == name).map(|pass| pass.work).sum()
    });
    match name {
        "render/lights/solve_cuts" => (total(&|frame| frame.stats.shadow_rays), "rays"),
        "render/view/rasterise" | "layers/shadow_map" => (declared, "triangles"),
        _ => (declared, "invocations"),
    }
}

impl Report {
    pub fn new(run: &Measurement) -> Self {
        let names: BTreeSet<&str> = run
            .frames
            .iter()
            .flat_map(|frame| &frame.stats.passes)
            .map(|pass| &*pass.kernel)
            .collect();
        let mut kernels: Vec<_> = (names.into_iter())
            .map(|name| {
                let frames = run.frames.iter().map(|frame| {
                    frame.stats.passes.iter().filter(|pass| &*pass.kernel == name).collect()
                });
                let (work, unit) = work_of(name, &run.frames);
                kernel_report(name, &frames.collect::<Vec<_>>(), work, unit)
            })
            .collect();
        kernels.sort_by(|a, b| b.ms.mean.total_cmp(&a.ms.mean));
        let copies: Vec<_> = run.copies.iter().map(|pass| vec![pass]).collect();

        let total = |name: &str, time: fn(&FrameSample) -> f64| {
            (name.to_owned(), Timing::of(run.frames.iter().map(time)))
        };
        let per_frame = |name: &str, count: fn(Counts) -> u64| {
            (
                name.to_owned(),
                (count(run.counts[1]) - count(run.counts[0])) as f64 / run.frames.len() as f64,
            )
        };
        let blocks = |name: &str, share: fn(&FrameStats) -> f64| {
            (name.to_owned(), Timing::of(run.frames.iter().map(|it| share(&it.stats))).mean)
        };
        Self {
            version: VERSION,
            description: run.description.clone(),
            adapter: run.adapter.clone(),
            encoder: run.encoder.clone(),
            timed_on_host: run.is_timed_on_host,
            frames: run.frames.len(),
            first_frame_seconds: run.first_frame_seconds,
            kernels,
            copy: kernel_report(
                "gpu/copy",
                &copies,
                run.copies.iter().map(|pass| pass.work).sum(),
                "pixels",
            ),
            totals: BTreeMap::from([
                total("frame", |frame| frame.recording + frame.finishing),
                total("device", |frame| time_of(&frame.stats.passes)),
                total("record", |frame| frame.recording),
                total("wait", |frame| frame.finishing - frame.stats.entropy_ms()),
                total("entropy", |frame| frame.stats.entropy_ms()),
            ]),
            per_frame: BTreeMap::from([
                per_frame("allocations", |counts| counts.allocations),
                per_frame("pipelines", |counts| counts.pipelines),
                per_frame("submissions", |counts| counts.submissions),
                per_frame("waits", |counts| counts.waits),
            ]),
            device_megabytes: run.counts[1].bytes as f64 / 1e6,
            blocks: BTreeMap::from([
                blocks("skipped", |it| 1.0 - it.thinned_blocks - it.full_blocks),
                blocks("thinned", |it| it.thinned_blocks),
                blocks("full", |it| it.full_blocks),
            ]),
        }
    }

    pub fn from_json(text: &str) -> Result<Self, String> {
        let report: Self = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| error.to_string())?;
        if report.version > VERSION {
            return Err(format!(
                "its version is {}, and this release reads up to {VERSION}",
                report.version
            ));
        }
        Ok(report)
    }

    pub fn total(&self, name: &str) -> Timing {
        self.totals.get(name).copied().unwrap_or_default()
    }
}
