//! Which components share a texture, and at what resolution.
//!
//! The paper trades the logarithms of quality and size for one component at a time. Here that
//! trade is made for the whole file, so a strong component never gives up more than weak ones
//! are worth.

use rayon::prelude::*;

use super::resample::{Resamplers, ResolutionIndex};
use super::subspace::Subspace;
use super::{ANGULAR, Component, SPATIAL, SizeTarget};
use crate::btf::BtfError;
use crate::btf::dataset::BtfLayout;
use crate::btf::error::check_range;

/// Up to four components, by their indices, and their common resolution.
#[derive(Clone)]
pub(super) struct PlannedGroup {
    pub members: Vec<usize>,
    pub choice: ResolutionIndex,
}

/// What each choice of resolution costs.
struct Costs {
    choices: Vec<ResolutionIndex>,
    bytes: Vec<f64>,
    /// The squared error, by component and then by choice.
    losses: Vec<Vec<f64>>,
}

struct FilePlan {
    groups: Vec<PlannedGroup>,
    bytes: f64,
    loss: f64,
}

/// Refuses a target that cannot be met, before any time is spent on it.
pub(super) fn check_target(
    target: SizeTarget,
    layout: &BtfLayout,
    resamplers: &Resamplers,
    components: usize,
) -> Result<(), BtfError> {
    let ratio = match target {
        SizeTarget::Quality(quality) => return check_range("the quality", quality, 0.0..=1.0),
        SizeTarget::Ratio(ratio) => ratio,
    };
    check_range("the ratio", ratio, 1.0..=1e9)?;
    let smallest = resamplers.choices().map(|choice| resamplers.resolution(choice).bytes()).min();
    let bytes = layout.header_bytes() + components.div_ceil(4) * smallest.unwrap_or_default();
    let highest = layout.raw_bytes() as f64 / bytes as f64;
    if f64::from(ratio) > highest {
        return Err(BtfError::Setting(format!(
            "{components} components reach a ratio of {highest:.1}:1 at most, not {ratio}:1; \
             ask for fewer components or a lower ratio"
        )));
    }
    Ok(())
}

/// The share of a factor's weighted energy that is lost at each resolution.
fn lost_shares(space: &Subspace, column: usize, side: usize, all: &Resamplers) -> Vec<f64> {
    let basis = &space.bases[side];
    let (plain, weighted) = (basis.plain.column(column), basis.weighted.column(column));
    let shares = all.0[side].iter().map(|resampler| {
        let stored = resampler.to_samples(&resampler.to_grid(plain.as_slice()));
        let error = space.weighting.apply(side, &stored) - weighted;
        // `min` also turns the NaN of an empty component into a number.
        f64::from(error.norm_squared() / weighted.norm_squared()).min(1.0)
    });
    shares.collect()
}

impl Costs {
    fn loss(&self, members: &[usize], choice: usize) -> f64 {
        members.iter().map(|&member| self.losses[member][choice]).sum()
    }

    /// The best choice for `members` when a byte is worth `lambda`, and its total cost.
    fn best(&self, members: &[usize], lambda: f64) -> (usize, f64) {
        let cost = |choice| (choice, self.loss(members, choice) + lambda * self.bytes[choice]);
        let costs = (0..self.choices.len()).map(cost);
        costs.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is always a choice")
    }

    /// Groups the components by the resolution that each would like, then swaps them between
    /// groups for as long as that pays.
    fn plan(&self, lambda: f64) -> FilePlan {
        let mut order: Vec<usize> = (0..self.losses.len()).collect();
        order.sort_by_cached_key(|&member| self.best(&[member], 0.25 * lambda).0);
        let count = order.len();
        let cost_around = |order: &[usize], place: usize| {
            self.best(&order[place / 4 * 4..count.min(place / 4 * 4 + 4)], lambda).1
        };
        let mut is_improving = true;
        while std::mem::take(&mut is_improving) {
            for (a, b) in (0..count).flat_map(|a| (a / 4 * 4 + 4..count).map(move |b| (a, b))) {
                let before = cost_around(&order, a) + cost_around(&order, b);
                order.swap(a, b);
                if cost_around(&order, a) + cost_around(&order, b) < before * (1.0 - 1e-3) {
                    is_improving = true;
                } else {
                    order.swap(a, b);
                }
            }
        }
        self.total(order.chunks(4).map(|members| (members, self.best(members, lambda).0)))
    }

    fn total<'a>(&self, groups: impl Iterator<Item = (&'a [usize], usize)>) -> FilePlan {
        let mut plan = FilePlan { groups: Vec::new(), bytes: 0.0, loss: 0.0 };
        for (members, choice) in groups {
            plan.bytes += self.bytes[choice];
            plan.loss += self.loss(members, choice);
            plan.groups
                .push(PlannedGroup { members: members.into(), choice: self.choices[choice] });
        }
        plan
    }
}

/// `residual` is the squared error that remains at full resolution.
pub(super) fn choose(
    target: SizeTarget,
    layout: &BtfLayout,
    resamplers: &Resamplers,
    channels: &[Subspace; 3],
    components: &[Component],
    residual: f64,
) -> Vec<PlannedGroup> {
    let choices: Vec<ResolutionIndex> = resamplers.choices().collect();
    let losses = |component: &Component| {
        let [spatial, angular] = [SPATIAL, ANGULAR].map(|side| {
            lost_shares(&channels[component.channel], component.column, side, resamplers)
        });
        let lost = |&[s, a]: &ResolutionIndex| 1.0 - (1.0 - spatial[s]) * (1.0 - angular[a]);
        choices.iter().map(|choice| component.energy * lost(choice)).collect()
    };
    let costs = Costs {
        losses: components.par_iter().map(losses).collect(),
        bytes: choices.iter().map(|&choice| resamplers.resolution(choice).bytes() as f64).collect(),
        choices,
    };
    let in_order: Vec<usize> = (0..components.len()).collect();
    let all_at = |choice| costs.total(in_order.chunks(4).map(|members| (members, choice)));
    let (finest, coarsest) = (all_at(0), all_at(costs.choices.len() - 1));
    if target == SizeTarget::Quality(1.0) {
        return finest.groups;
    }

    // Rounding to eight bits leaves some error even where the components are exact.
    let energy: f64 = components.iter().map(|component| component.energy).sum();
    let residual = residual + 1e-6 * energy + f64::MIN_POSITIVE;
    let lambdas =
        (-60..=60).into_par_iter().map(|step| 1.15f64.powi(step) * residual / finest.bytes);
    let mut plans: Vec<FilePlan> = lambdas.map(|lambda| costs.plan(lambda)).collect();
    plans.extend([coarsest, finest]);
    let cost = |plan: &FilePlan| {
        let (error, bytes) = (residual + plan.loss, layout.header_bytes() as f64 + plan.bytes);
        match target {
            SizeTarget::Quality(quality) => {
                f64::from(quality) * error.ln() + f64::from(1.0 - quality) * bytes.ln()
            }
            SizeTarget::Ratio(ratio) if bytes * f64::from(ratio) <= layout.raw_bytes() as f64 => {
                error
            }
            SizeTarget::Ratio(_) => f64::INFINITY,
        }
    };
    let best = plans.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)));
    best.expect("there is always a plan").groups
}
