//! BTF-CIELab, the perceptual difference between two BTFs.
//!
//! The spatial filter needs whole images, and the angular filter needs all images of one texel.
//! So `spatial` filters batches of images into a scratch file, the `spool`, and `angular` reads
//! that back in tiles. Memory stays the same however many images there are.

mod angular;
mod direct;
mod footprint;
mod fourier;
mod report;
mod search;
mod spatial;
mod spool;
mod statistics;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub use statistics::Score;

use super::dataset::BtfLayout;
use super::progress::ProgressTracker;
use super::{Btf, BtfError, Condition, Progress};
use crate::gpu::Gpu;
use crate::gpu::wgsl;
use angular::AngularStage;
use spool::{Spool, Tiling};
use statistics::Moments;

/// The filtered channels: l under three Gaussians, then alpha and beta under two each.
const CHANNELS: usize = wgsl::CHANNELS as usize;

/// The viewing conditions at which to compare.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Conditions {
    /// This one only.
    One(Condition),
    /// The paper's 25, of which the one with the largest RMS is reported.
    Grid,
    /// The 25, and then a finer search around the worst of them.
    Worst,
}

/// How [`compare`] works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareSettings {
    /// By default the one at the centre of the paper's range.
    pub conditions: Conditions,
    /// Scores 512 random texels in place of all, and states the uncertainty.
    pub quick: bool,
    /// The folder for a scratch file of 28 bytes per scored texel and image. By default it is the
    /// system's temporary folder.
    pub scratch: Option<PathBuf>,
    /// Follows the job, and can stop it.
    pub progress: Progress,
}

impl Default for CompareSettings {
    fn default() -> Self {
        let conditions = Conditions::One(Condition::default());
        Self { conditions, quick: false, scratch: None, progress: Progress::default() }
    }
}

/// How two BTFs differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The reported condition: the one that was asked for, or the worst that was found.
    pub condition: Condition,
    /// BTF-CIELab at that condition, in units of CIEDE2000.
    pub score: Score,
    /// BTF-CIELab at every condition that was tried. A grid's 25 come first, with the speed
    /// counting fastest.
    pub tried: Vec<(Condition, Score)>,
    /// The distance between 8-bit sRGB values.
    pub rgb_l2: Score,
    /// CIEDE2000 with no filter.
    pub ciede2000: Score,
    /// The reported condition with the spatial filter only.
    pub s_cielab: Score,
    /// Each texel's RMS over all images, in rows from the top. A quick comparison has none.
    pub heat_map: Option<Vec<f32>>,
}

fn check_match(reference: &BtfLayout, test: &BtfLayout) -> Result<(), String> {
    if reference.size != test.size {
        let ([a, b], [c, d]) = (reference.size, test.size);
        return Err(format!("the first has {a}x{b} texels and the second {c}x{d}"));
    }
    let lists =
        [("view", &reference.views, &test.views), ("light", &reference.lights, &test.lights)];
    for (kind, first, second) in lists {
        if first.len() != second.len() {
            let (first, second) = (first.len(), second.len());
            return Err(format!("the first has {first} {kind} directions and the second {second}"));
        }
        if let Some(lone) = first.iter().find(|direction| second.binary_search(direction).is_err())
        {
            return Err(format!("the first has the {kind} direction {lone}, but not the second"));
        }
    }
    Ok(())
}

/// A comparison under way.
struct Evaluator<'a> {
    gpu: &'a Gpu,
    pair: [&'a Btf; 2],
    tiling: &'a Tiling,
    spool: Spool<'a>,
    angular: AngularStage<'a>,
    job: ProgressTracker,
    /// RGB L2 and CIEDE2000, which the first pass over the images gives.
    baselines: Option<[Score; 2]>,
    tried: Vec<(Condition, Score)>,
    worst: Option<Worst>,
}

struct Worst {
    condition: Condition,
    score: Score,
    s_cielab: Score,
    moments: Moments,
}

impl Evaluator<'_> {
    /// The work of [`Evaluator::evaluate`] for this many speeds.
    fn work(speeds: usize) -> f64 {
        2.0 + speeds as f64
    }

    /// Tries one resolution at several speeds, which share its spatial filtering.
    fn evaluate(&mut self, pixels_per_degree: f32, speeds: &[f32]) -> Result<(), BtfError> {
        let pass = spatial::ImagePass {
            gpu: self.gpu,
            pair: self.pair,
            tiling: self.tiling,
            pixels_per_degree,
            wants_baselines: self.baselines.is_none(),
        };
        if let Some(moments) = pass.run(&mut self.spool, |share| self.job.advance(2.0 * share))? {
            self.baselines = Some(moments.map(|moments| moments.score(self.tiling.texels)));
        }
        let advance = |share| self.job.advance(speeds.len() as f64 * share);
        let (still, moving) = self.angular.run(&mut self.spool, speeds, advance)?;
        for (&speed, moments) in speeds.iter().zip(moving) {
            let condition = Condition::new(pixels_per_degree, speed);
            let score = moments.score(self.tiling.texels);
            self.tried.push((condition, score));
            if self.worst.as_ref().is_none_or(|worst| score.rms > worst.score.rms) {
                let s_cielab = still.score(self.tiling.texels);
                self.worst = Some(Worst { condition, score, s_cielab, moments });
            }
        }
        Ok(())
    }
}

/// Measures how different `test` looks from `reference`. They must agree in size and directions.
pub fn compare(
    gpu: &Gpu,
    reference: &Btf,
    test: &Btf,
    settings: &CompareSettings,
) -> Result<Comparison, BtfError> {
    compare_pooling(gpu, [reference, test], settings, angular::POOLED_SAMPLES)
}

fn compare_pooling(
    gpu: &Gpu,
    [reference, test]: [&Btf; 2],
    settings: &CompareSettings,
    samples: usize,
) -> Result<Comparison, BtfError> {
    let layout = &reference.layout;
    check_match(layout, &test.layout).map_err(BtfError::Mismatch)?;
    let tiling = Tiling::new(layout, settings.quick);
    let mut evaluator = Evaluator {
        gpu,
        pair: [reference, test],
        tiling: &tiling,
        spool: Spool::create(&tiling, settings.scratch.clone().unwrap_or_else(std::env::temp_dir))?,
        angular: AngularStage::new(gpu, layout, &tiling, samples)?,
        job: settings.progress.job(search::work(settings.conditions)),
        baselines: None,
        tried: Vec::new(),
        worst: None,
    };
    search::run(&mut evaluator, settings.conditions)?;
    let (Worst { condition, score, s_cielab, moments }, [rgb_l2, ciede2000]) =
        evaluator.worst.zip(evaluator.baselines).expect("every search tries a condition");
    let heat_map = (!settings.quick).then(|| moments.rms_per_slot());
    Ok(Comparison {
        condition,
        score,
        tried: evaluator.tried,
        rgb_l2,
        ciede2000,
        s_cielab,
        heat_map,
    })
}
