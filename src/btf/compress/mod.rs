//! Compression by a principal component analysis of each colour channel, under a weighting that
//! makes the squared error approximate the metric.
//!
//! `subspace` streams the images into a small basis per channel, `plan` chooses the resolution of
//! each group of four components, `fit` makes the 8-bit tables, and `size` steers those two.

mod fit;
mod plan;
mod resample;
mod reweighting;
mod size;
mod subspace;
#[cfg(test)]
mod tests;
mod weighting;

use super::compressed::{ColorSpace, MAX_COMPONENTS};
use super::error::check_range;
use super::{Btf, BtfError, CompressedBtf, Condition, Progress};

/// The difference that compression minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// A linear approximation of BTF-CIELab.
    #[default]
    Perceptual,
    /// The squared difference of sRGB code values, as a control.
    Rgb,
}

/// How far the components' number, resolution and precision are reduced.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SizeTarget {
    /// From 0, the smallest file, to 1, no reduction. At quality `q`, 1% more squared error is
    /// accepted if it makes the file `q / (1 - q)` percent smaller.
    Quality(f32),
    /// The best file that is at least this many times smaller than 8-bit RGB.
    Ratio(f32),
}

/// How [`compress`] works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompressSettings {
    /// The most scalar components over all colour channels, from 1 to 128. They are stored in
    /// fours, and rendering time grows with their number.
    pub components: usize,
    /// By default a quality of 0.75.
    pub size: SizeTarget,
    /// What is minimised.
    pub objective: Objective,
    /// The viewing condition that the perceptual objective assumes.
    pub condition: Condition,
    /// Follows the job, and can stop it.
    pub progress: Progress,
}

impl Default for CompressSettings {
    fn default() -> Self {
        Self {
            components: 32,
            size: SizeTarget::Quality(0.75),
            objective: Objective::default(),
            condition: Condition::default(),
            progress: Progress::default(),
        }
    }
}

/// Indices of the two factors of a component, and of whatever else comes in such pairs.
const SPATIAL: usize = 0;
const ANGULAR: usize = 1;

/// One principal component of one colour channel.
#[derive(Clone, Copy)]
struct Component {
    channel: usize,
    /// Its column in the channel's bases.
    column: usize,
    /// The weighted squared error that it removes.
    energy: f64,
}

/// All channels' components, the strongest first. Taking them in this order gives each next one to
/// the channel that gains most.
fn ranked(energies: [&[f64]; 3]) -> Vec<Component> {
    let mut components = Vec::new();
    for (channel, energies) in energies.into_iter().enumerate() {
        let component = |(column, &energy)| Component { channel, column, energy };
        components.extend(energies.iter().enumerate().map(component));
    }
    components.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    components
}

/// Compresses `btf` on the CPU. Its images are read four times and never held all at once.
pub fn compress(btf: &Btf, settings: &CompressSettings) -> Result<CompressedBtf, BtfError> {
    check_range("the number of components", settings.components, 1..=MAX_COMPONENTS)?;
    settings.condition.check()?;
    let layout = &btf.layout;
    let resamplers = resample::Resamplers::new(layout);
    size::check_target(settings.size, layout, &resamplers)?;

    // The steps after the passes over the images count as one pass more.
    let mut job = settings.progress.job(subspace::PASSES as f64 + 1.0);
    let channels = subspace::find(btf, settings, &mut job)?;
    job.advance(0.4)?;

    let mut components = ranked(channels.each_ref().map(|space| &space.energies[..]));
    let unused = components.split_off(settings.components.min(components.len()));
    let residual = unused.iter().map(|component| component.energy).sum();

    let weights = channels.each_ref().map(|space| plan::NodeWeights::new(space, &resamplers));
    let planner = plan::Planner::new(&resamplers, &channels, &weights, &components, residual);
    job.advance(0.3)?;
    let space = match settings.objective {
        Objective::Perceptual => ColorSpace::Lab,
        Objective::Rgb => ColorSpace::Opponent,
    };
    let file = size::meet(settings.size, layout, &planner, |plan| {
        let groups = fit::fit(plan, &resamplers, &channels, &weights, &components);
        CompressedBtf { layout: layout.clone(), space, groups }
    });
    job.advance(0.3)?;
    Ok(file)
}
