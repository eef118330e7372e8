//! The scene's time. All viewers share it, so that the scene is lit once for each round.

use std::time::{Duration, Instant};

use crate::Scene;

#[derive(Default)]
pub(super) struct Clock {
    seconds: f64,
    last_round: Option<Instant>,
}

/// When a round takes place.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub seconds: f64,
    /// Seconds since the round before.
    pub step: f64,
}

impl Clock {
    /// Follows the wall clock, unless a `fixed_step` is given.
    pub fn tick(&mut self, scene: &Scene, now: Instant, fixed_step: Option<Duration>) -> Moment {
        let since = self.last_round.replace(now).map(|last| fixed_step.unwrap_or(now - last));
        let step = since.unwrap_or_default().as_secs_f64();
        self.seconds += step;
        if self.has_run_out(scene) {
            self.seconds = 0.0;
        }
        Moment { seconds: self.seconds, step }
    }

    /// A model's animation loops by itself, but keys in a scene file come to an end.
    fn has_run_out(&self, scene: &Scene) -> bool {
        // Uneven steps, so that neither a loop's period nor a pause passes for the end.
        let mut later = [0.37, 2.9, 17.3, 131.0].into_iter().map(|step| self.seconds + step);
        scene.is_animated() && self.seconds > scene.duration() && {
            let pose = scene.pose(self.seconds);
            later.all(|seconds| scene.pose(seconds) == pose)
        }
    }
}
