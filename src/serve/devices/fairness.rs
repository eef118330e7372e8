//! Equal shares of the device's time, by deficit round robin.
//!
//! Viewers with frames of equal cost are all served in each round. One whose frames cost three
//! times as much is served in every third round, unless the device has time to spare.

use std::time::Duration;

/// The device's time that a viewer has used beyond its share, in seconds.
#[derive(Clone, Copy, Default)]
pub(crate) struct DeficitCounter {
    excess: f64,
    last_cost: f64,
}

impl DeficitCounter {
    /// What each viewer earns in a round: at least enough for one of those `waiting` to be served.
    pub fn allowance(waiting: impl Iterator<Item = Self>, frame_time: Duration) -> f64 {
        let least_excess = waiting.map(|counter| counter.excess).reduce(f64::min);
        least_excess.unwrap_or_default().max(frame_time.as_secs_f64())
    }

    /// Savings stop at one frame's worth, so that resting buys no burst later.
    pub fn credit(&mut self, allowance: f64) {
        self.excess = (self.excess - allowance).max(-self.last_cost);
    }

    /// The slack keeps near equals in the same round, where they share the scene's lighting.
    pub fn may_render(&self) -> bool {
        self.excess <= self.last_cost / 2.0
    }

    pub fn charge(&mut self, cost: Duration) {
        self.last_cost = cost.as_secs_f64();
        self.excess += self.last_cost;
    }
}
