//! The stored factors. Each is fitted to what the others leave of its channel, as they will be
//! decoded, so that one's rounding and lost resolution are made up for by the rest.

use glam::Vec4;
use nalgebra::DVector;

use super::plan::{FilePlan, NodeWeights, PlannedGroup};
use super::resample::{Resamplers, ResolutionIndex};
use super::subspace::Subspace;
use super::{ANGULAR, Component, SPATIAL};
use crate::btf::compressed::{Group, Quantised};

const SWEEPS: usize = 3; // Empirical: bench btf objectives.

/// A grid in 8 bits.
#[derive(Default)]
struct Codes {
    codes: Vec<u8>,
    low: f32,
    range: f32,
}

impl Codes {
    /// With levels about `step` apart. They are spread over all 8 bits, so that mip-maps and other
    /// averages of them keep their precision.
    fn new(values: &[f32], step: f32) -> Self {
        let low = values.iter().copied().fold(f32::INFINITY, f32::min);
        let range = values.iter().copied().fold(low, f32::max) - low;
        let steps = ((range / step).ceil() as u8).max(1);
        let stride = u8::MAX / steps;
        // A constant grid gives NaN, which becomes code 0.
        let code = |value: &f32| ((value - low) / range * f32::from(steps) + 0.5) as u8 * stride;
        let range = range * 255.0 / f32::from(steps * stride);
        Self { codes: values.iter().map(code).collect(), low, range }
    }

    fn values(&self) -> Vec<f32> {
        self.codes.iter().map(|&code| self.low + self.range * f32::from(code) / 255.0).collect()
    }
}

/// A component's image or its table, at the original's samples.
struct Factor {
    plain: DVector<f32>,
    weighted: DVector<f32>,
    stored: Codes,
}

struct Fitted {
    channel: usize,
    column: usize,
    choice: ResolutionIndex,
    factors: [Factor; 2],
}

/// The factor on `side` of component `index` that best explains what the others leave.
fn least_squares(all: &[Fitted], index: usize, side: usize, space: &Subspace) -> DVector<f32> {
    let partner = &all[index].factors[1 - side].weighted;
    let mut factor = &space.bases[side].plain * space.bases[1 - side].weighted.tr_mul(partner);
    for (other_index, other) in all.iter().enumerate() {
        if other_index != index && other.channel == all[index].channel {
            let overlap = other.factors[1 - side].weighted.dot(partner);
            factor.axpy(-overlap, &other.factors[side].plain, 1.0);
        }
    }
    // A partner that all but vanished at its resolution would call for a huge factor.
    let original = space.bases[1 - side].weighted.column(all[index].column).norm_squared();
    let energy = partner.norm_squared();
    factor * if energy > 1e-4 * original && energy.is_normal() { 1.0 / energy } else { 0.0 }
}

/// Up to four grids as the channels of one texture.
fn pack(lanes: Vec<&Codes>) -> Quantised {
    let mut packed = Quantised {
        texels: vec![[0; 4]; lanes[0].codes.len()],
        low: Vec4::ZERO,
        range: Vec4::ZERO,
    };
    for (lane, Codes { codes, low, range }) in lanes.into_iter().enumerate() {
        (packed.low[lane], packed.range[lane]) = (*low, *range);
        packed.texels.iter_mut().zip(codes).for_each(|(texel, &code)| texel[lane] = code);
    }
    packed
}

pub(super) fn fit(
    plan: &FilePlan,
    resamplers: &Resamplers,
    channels: &[Subspace; 3],
    weights: &[NodeWeights; 3],
    components: &[Component],
) -> Vec<Group> {
    let components = &components[..plan.groups.iter().map(|group| group.members.len()).sum()];
    let start = |(index, &Component { channel, column, .. }): (usize, &Component)| {
        let group = plan.groups.iter().find(|group| group.members.contains(&index));
        let factors = channels[channel].bases.each_ref().map(|basis| Factor {
            plain: basis.plain.column(column).into(),
            weighted: basis.weighted.column(column).into(),
            stored: Codes::default(),
        });
        let choice = group.expect("the plan has every component").choice;
        Fitted { channel, column, choice, factors }
    };
    let mut all: Vec<Fitted> = components.iter().enumerate().map(start).collect();
    for index in (0..SWEEPS).flat_map(|_| 0..components.len()) {
        let Fitted { channel, choice, .. } = all[index];
        let space = &channels[channel];
        for side in [SPATIAL, ANGULAR] {
            let resampler = &resamplers.0[side][choice[side]];
            let grid = resampler.to_grid(least_squares(&all, index, side, space).as_slice());
            let partner = all[index].factors[1 - side].weighted.norm_squared();
            let weight = weights[channel].0[side][choice[side]] * f64::from(partner);
            // Rounding to steps of 1 has a variance of 1/12.
            let stored = Codes::new(&grid, (12.0 * plan.noise / weight).sqrt() as f32);
            let plain = resampler.to_samples(&stored.values());
            let weighted = space.weighting.apply(side, &plain);
            all[index].factors[side] = Factor { plain: plain.into(), weighted, stored };
        }
    }
    all.iter_mut().for_each(Fitted::balance);

    let group = |PlannedGroup { members, choice }: &PlannedGroup| {
        let [spatial, angular] = [SPATIAL, ANGULAR]
            .map(|side| pack(members.iter().map(|&m| &all[m].factors[side].stored).collect()));
        let channels = std::array::from_fn(|lane| {
            members.get(lane).map_or(Group::UNUSED, |&member| all[member].channel as u8)
        });
        let resolution = resamplers.resolution(*choice);
        Group { resolution, channels, spatial: spatial.with_mip_maps(resolution), angular }
    };
    plan.groups.iter().map(group).collect()
}

impl Fitted {
    /// Scales the image into -1 to 1, which leaves the table in the units of its colour channel.
    fn balance(&mut self) {
        let [image, table] = self.factors.each_mut().map(|factor| &mut factor.stored);
        let peak = image.low.abs().max((image.low + image.range).abs());
        if peak > 0.0 {
            (image.low, image.range) = (image.low / peak, image.range / peak);
        }
        (table.low, table.range) = (table.low * peak, table.range * peak);
    }
}
