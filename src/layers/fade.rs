//! Moves the base layer from one split to the next over a few frames. The enhancement makes up
//! for any change, but only to within its quantiser, so a sudden one could show.

use glam::Vec3;
use half::f16;

use super::survey::Split;
use super::terms::{CostModel, TermSet};

const FADE_FRAMES: u8 = 4;

pub(super) struct Fade {
    pub target: Split,
    /// By term, from 0 to `FADE_FRAMES`.
    levels: Vec<u8>,
    ambient: Vec3,
    ambient_frames_left: u8,
}

impl Fade {
    /// Starts at `split`.
    pub fn new(split: Split) -> Self {
        Self {
            levels: split.terms.iter().map(|&is_lit| u8::from(is_lit) * FADE_FRAMES).collect(),
            ambient: split.ambient,
            ambient_frames_left: 0,
            target: split,
        }
    }

    pub fn aim_at(&mut self, split: Split) {
        if split != self.target {
            self.target = split;
            self.ambient_frames_left = 2 * FADE_FRAMES;
        }
    }

    /// The terms that the client has to compute now.
    pub fn terms(&self) -> TermSet {
        self.levels.iter().map(|&level| level > 0).collect()
    }

    /// Advances by a frame. A new term waits until the old ones have made room in the budget.
    pub fn step(&mut self, costs: &CostModel, budget: f32) {
        for (level, &is_wanted) in self.levels.iter_mut().zip(&self.target.terms) {
            *level = level.saturating_sub(u8::from(!is_wanted));
        }
        let mut lit = self.terms();
        for term in (0..lit.len()).filter(|&term| self.target.terms[term]) {
            if !std::mem::replace(&mut lit[term], true) {
                lit[term] = costs.share(&lit) <= budget;
            }
            self.levels[term] = (self.levels[term] + u8::from(lit[term])).min(FADE_FRAMES);
        }
        if self.ambient_frames_left > 0 {
            let share = 1.0 / f32::from(self.ambient_frames_left);
            self.ambient = self.ambient.lerp(self.target.ambient, share);
            self.ambient_frames_left -= 1;
        }
    }

    /// `base_terms` in `wgsl/render/base_layer.wgsl`, two halves to a word.
    pub fn table(&self) -> Vec<u16> {
        let ambient = self.ambient.min(Vec3::splat(f16::MAX.to_f32())).extend(0.0).to_array();
        let weight = |&level: &u8| (0xffff * u32::from(level) / u32::from(FADE_FRAMES)) as u16;
        let halves = ambient.map(|value| f16::from_f32(value).to_bits());
        halves.into_iter().chain(self.levels[1..].iter().map(weight)).collect()
    }
}
