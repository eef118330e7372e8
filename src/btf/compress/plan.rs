//! Which components are kept, which share a texture, at what resolution, and how finely rounded.
//!
//! The paper trades the logarithms of quality and size for one component at a time. Here that
//! trade is made for the whole file, so a strong component never gives up more than weak ones
//! are worth. By rate-distortion theory, the best file is one in which rounding adds the same
//! error at every node of every grid. That one number, the noise, then prices a byte.

use std::f64::consts::LN_2;

use rayon::prelude::*;

use super::resample::{Resampler, Resamplers, ResolutionIndex};
use super::subspace::Subspace;
use super::{ANGULAR, Component, SPATIAL};
use crate::btf::compressed::{GROUP_HEADER_BYTES, coding};
use crate::btf::random;

/// One bit more quarters a node's noise, so this much noise is worth a byte.
const NOISE_PER_BYTE: f64 = 8.0 * 2.0 * LN_2;
/// A rounded Gaussian takes half the binary logarithm of this times its variance over the noise.
const GAUSSIAN_ENTROPY: f64 = std::f64::consts::PI * std::f64::consts::E / 6.0;
/// What deflate spends on a node beyond its entropy.
const EXCESS_BITS: f64 = 0.3; // Empirical: bench btf full.
/// The noise is sought between the components' energy and this power of two of it.
const LOWEST_OCTAVE: f64 = -60.0;
const BISECTIONS: usize = 14;

/// Up to four components, by their indices, and their common resolution.
#[derive(Clone)]
pub(super) struct PlannedGroup {
    pub members: Vec<usize>,
    pub choice: ResolutionIndex,
}

/// A file that has not been made yet. Its groups hold the strongest components.
pub(super) struct FilePlan {
    pub groups: Vec<PlannedGroup>,
    /// The weighted squared error that rounding may add at each node.
    pub noise: f64,
    /// An estimate for the groups.
    pub bytes: f64,
    /// An estimate of the weighted squared error.
    pub error: f64,
}

impl FilePlan {
    /// The error that is accepted to save a byte.
    pub fn price(&self) -> f64 {
        NOISE_PER_BYTE * self.noise
    }
}

/// A factor at one resolution. Both shares are of its weighted energy.
#[derive(Clone, Copy)]
struct Stored {
    nodes: f64,
    lost_share: f64,
    /// What prediction leaves to be coded at each node.
    surprise_share: f64,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    error: f64,
    bytes: f64,
}

/// The weighted energy of an error of 1 at one node, for each resolution of images and of tables.
pub(super) struct NodeWeights(pub [Vec<f64>; 2]);

impl NodeWeights {
    pub fn new(space: &Subspace, resamplers: &Resamplers) -> Self {
        Self([SPATIAL, ANGULAR].map(|side| {
            let weigh = |resampler: &Resampler| {
                let nodes = resampler.grid().iter().product::<usize>() as u64;
                let signs: Vec<f32> =
                    (0..nodes).map(|node| (random::unit(node) - 0.5).signum()).collect();
                let weighted = space.weighting.apply(side, &resampler.to_samples(&signs));
                f64::from(weighted.norm_squared()) / nodes as f64
            };
            resamplers.0[side].iter().map(weigh).collect()
        }))
    }
}

fn stored(space: &Subspace, column: usize, side: usize, by: &Resampler, weight: f64) -> Stored {
    let basis = &space.bases[side];
    let (plain, weighted) = (basis.plain.column(column), basis.weighted.column(column));
    let grid = by.to_grid(plain.as_slice());
    let error = space.weighting.apply(side, &by.to_samples(&grid)) - weighted;
    let (nodes, width) = (grid.len() as f64, by.grid()[0]);
    let missed = |at: usize| f64::from(grid[at] - coding::prediction(&grid, at, width)).abs();
    // The variance of a Gaussian with this mean deviation, which rare large errors hardly move.
    let deviation = (0..grid.len()).map(missed).sum::<f64>() / nodes;
    let variance = std::f64::consts::FRAC_PI_2 * deviation * deviation;
    // `min` also turns the NaN of an empty component into a number.
    let share = |energy: f64| (energy / f64::from(weighted.norm_squared())).min(1.0);
    Stored {
        nodes,
        lost_share: share(error.norm_squared().into()),
        surprise_share: share(weight * variance),
    }
}

pub(super) struct Planner {
    choices: Vec<ResolutionIndex>,
    energies: Vec<f64>,
    /// By component, then side, then resolution.
    factors: Vec<[Vec<Stored>; 2]>,
    /// The error that is left with every component exact.
    residual: f64,
}

impl Planner {
    pub fn new(
        resamplers: &Resamplers,
        channels: &[Subspace; 3],
        weights: &[NodeWeights; 3],
        components: &[Component],
        residual: f64,
    ) -> Self {
        let factors = |&Component { channel, column, .. }: &Component| {
            [SPATIAL, ANGULAR].map(|side| {
                let all = resamplers.0[side].iter().zip(&weights[channel].0[side]);
                all.map(|(by, &weight)| stored(&channels[channel], column, side, by, weight))
                    .collect()
            })
        };
        let energies: Vec<f64> = components.iter().map(|component| component.energy).collect();
        // Eight bits leave some error even where the components are exact.
        let residual = residual + 1e-6 * energies.iter().sum::<f64>() + f64::MIN_POSITIVE;
        let factors = components.par_iter().map(factors).collect();
        Self { choices: resamplers.choices().collect(), energies, factors, residual }
    }

    /// Every component, at full resolution and in eight bits.
    pub fn finest(&self) -> FilePlan {
        self.uniform(self.energies.len(), 0, 0.0)
    }

    /// One group, which takes two bits or so per node.
    pub fn coarsest(&self) -> FilePlan {
        self.uniform(self.energies.len().min(4), self.choices.len() - 1, f64::INFINITY)
    }

    fn uniform(&self, count: usize, choice: usize, noise: f64) -> FilePlan {
        let (order, choice) = (Vec::from_iter(0..count), self.choices[choice]);
        let groups =
            order.chunks(4).map(|members| PlannedGroup { members: members.into(), choice });
        FilePlan { groups: groups.collect(), noise, bytes: f64::NAN, error: f64::NAN }
    }

    /// The plan with the least noise for which `is_enough` holds. More noise must not undo it.
    pub fn first(&self, is_enough: impl Fn(&FilePlan) -> bool) -> FilePlan {
        let energy = self.residual + self.energies.iter().sum::<f64>();
        let at = |octave: f64| self.plan((energy * octave.exp2()).max(f64::MIN_POSITIVE));
        let (mut low, mut high) = (LOWEST_OCTAVE, 0.0);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            *(if is_enough(&at(middle)) { &mut high } else { &mut low }) = middle;
        }
        at(high)
    }

    fn cost(&self, member: usize, choice: ResolutionIndex, noise: f64) -> Cost {
        let energy = self.energies[member];
        let factors = [SPATIAL, ANGULAR].map(|side| self.factors[member][side][choice[side]]);
        let kept: f64 = factors.iter().map(|factor| 1.0 - factor.lost_share).product();
        let mut cost =
            Cost { error: energy * (1.0 - kept), bytes: GROUP_HEADER_BYTES as f64 / 4.0 };
        for Stored { nodes, surprise_share, .. } in factors {
            let bits = 0.5 * (1.0 + GAUSSIAN_ENTROPY * surprise_share * energy / noise).log2();
            cost.bytes += nodes * (bits + EXCESS_BITS).min(8.0) / 8.0;
            cost.error += nodes * noise;
        }
        cost
    }

    /// Groups the components that pay by the resolution that each would like, then swaps them
    /// between groups for as long as that pays.
    fn plan(&self, noise: f64) -> FilePlan {
        let of_member = |member| self.choices.iter().map(move |&at| self.cost(member, at, noise));
        let priced = |cost: Cost| cost.error + NOISE_PER_BYTE * noise * cost.bytes;
        let prices: Vec<Vec<f64>> = (0..self.energies.len())
            .map(|member| of_member(member).map(priced).collect())
            .collect();
        let best = |members: &[usize]| {
            let price = |choice: usize| members.iter().map(|&m| prices[m][choice]).sum::<f64>();
            let all = (0..self.choices.len()).map(|choice| (choice, price(choice)));
            all.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is always a choice")
        };
        let paying = (0..prices.len()).filter(|&member| best(&[member]).1 < self.energies[member]);
        let count = paying.count().max(1).next_multiple_of(4).min(prices.len());

        let mut order = Vec::from_iter(0..count);
        order.sort_by_cached_key(|&member| best(&[member]).0);
        let price_around =
            |order: &[usize], at: usize| best(&order[at / 4 * 4..count.min(at / 4 * 4 + 4)]).1;
        let mut is_improving = true;
        while std::mem::take(&mut is_improving) {
            for (a, b) in (0..count).flat_map(|a| (a / 4 * 4 + 4..count).map(move |b| (a, b))) {
                let before = price_around(&order, a) + price_around(&order, b);
                order.swap(a, b);
                if price_around(&order, a) + price_around(&order, b) < before * (1.0 - 1e-3) {
                    is_improving = true;
                } else {
                    order.swap(a, b);
                }
            }
        }

        let error = self.residual + self.energies[count..].iter().sum::<f64>();
        let mut plan = FilePlan { groups: Vec::new(), noise, bytes: 0.0, error };
        for members in order.chunks(4) {
            let choice = self.choices[best(members).0];
            for cost in members.iter().map(|&member| self.cost(member, choice, noise)) {
                (plan.error, plan.bytes) = (plan.error + cost.error, plan.bytes + cost.bytes);
            }
            plan.groups.push(PlannedGroup { members: members.into(), choice });
        }
        plan
    }
}
