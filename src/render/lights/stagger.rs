//! Spreads the upkeep of bounced light over a few steps while the scene changes slowly.
//!
//! Anchors resolve no movement finer than their spacing. So photon paths and cache records are
//! dealt into groups that take turns, as long as none falls further behind than that.

use glam::{UVec4, Vec3};

use super::lamps::Lamp;
use crate::render::geometry::movers::{Mover, REMEMBERED_STEPS};

/// What a group may miss: this share of the anchors' spacing, of a mover's diagonal, and of a
/// lamp's strength in any channel.
const SPACINGS: f32 = 0.75; // Empirical: bench coupling moving.
const DIAGONALS: f32 = 0.125; // Empirical: bench coupling moving.
const STRENGTHS: f32 = 0.05; // Empirical: bench coupling moving.
/// Those are for a frame that may have this bias, in display codes: about that at QP 26.
pub(in crate::render) const FOR_BIAS: f32 = 1.0;

/// One step's change, as a share of what a group may miss. It is never zero.
pub(in crate::render) fn pace(lamps: [&[Lamp]; 2], movers: &[Mover], anchor_spacing: f32) -> f32 {
    let reach = SPACINGS * anchor_spacing;
    let of_lamps = lamps[0].iter().zip(lamps[1]).map(|(old, new)| {
        // The scene is about one unit in radius, so a turn moves the light about as far.
        let travel = old.position.distance(new.position) + old.direction.distance(new.direction);
        let brightest = old.strength.max(new.strength).max(Vec3::splat(f32::MIN_POSITIVE));
        let fading = ((new.strength - old.strength).abs() / brightest).max_element();
        (travel / reach).max(fading / STRENGTHS)
    });
    let of_movers =
        movers.iter().map(|it| it.travel / reach.min(DIAGONALS * it.bounds.diagonal().length()));
    of_lamps.chain(of_movers).fold(f32::MIN_POSITIVE, f32::max)
}

/// Whose turn it is. There are as many groups as there are remembered steps.
#[derive(Clone, Copy, Default)]
pub(in crate::render) struct Stagger {
    step: u32,
    /// The steps that each group has missed, and their summed pace.
    missed: [(u32, f32); REMEMBERED_STEPS],
    /// For each group, the latest steps that it now catches up on; or zero if it waits.
    pub due: UVec4,
}

impl Stagger {
    /// A `pace` of 1 or more leaves no group behind, unless groups may have their turn only once in
    /// `least_period` steps. A pace of zero is for a step in which they only catch up.
    pub fn step(&mut self, pace: f32, least_period: u32) {
        self.step = self.step.wrapping_add(1);
        let mut periods = [REMEMBERED_STEPS as u32, 2].into_iter();
        let period = periods
            .find(|&period| pace > 0.0 && period as f32 * pace <= 1.0)
            .unwrap_or(1)
            .max(least_period);
        for (group, (steps, change)) in self.missed.iter_mut().enumerate() {
            (*steps, *change) = (*steps + 1, *change + pace);
            let has_turn = self.step.wrapping_add(group as u32).is_multiple_of(period);
            let is_urgent = *change > 1.0 && least_period == 1;
            let is_due = has_turn || is_urgent || *steps as usize == REMEMBERED_STEPS;
            self.due[group] = if is_due { *steps } else { 0 };
            if is_due {
                (*steps, *change) = (0, 0.0);
            }
        }
    }

    pub fn is_behind(&self) -> bool {
        self.missed.iter().any(|(_, change)| *change > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_group_catches_up_on_every_step_in_time() {
        let mut stagger = Stagger::default();
        let paces = (0..400u32)
            .map(|step| [0.01, 0.2, 0.2, 0.45, 0.1, 0.6][(step * step / 37 % 6) as usize]);
        let (mut behind, mut turns) = ([(0, 0.0); 4], 0);
        for pace in paces.chain([1.0]) {
            stagger.step(pace, 1);
            for (missed, due) in behind.iter_mut().zip(stagger.due.to_array()) {
                *missed = (missed.0 + 1, missed.1 + pace);
                if due != 0 {
                    assert_eq!(due, std::mem::take(missed).0);
                    turns += 1;
                }
                assert!(missed.0 < 4 && missed.1 <= 1.0, "{missed:?}");
            }
        }
        assert!(!stagger.is_behind() && turns < 1000, "{turns}");
    }
}
