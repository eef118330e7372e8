//! The scene's time. All viewers share it, so that the scene is lit once for each round.

use std::time::{Duration, Instant};

use crate::Scene;

#[derive(Default)]
pub(crate) struct Clock {
    seconds: f64,
    last_round: Option<Instant>,
}

impl Clock {
    /// The next round's moment. It follows the wall clock, unless a `fixed_step` is given.
    pub fn tick(&mut self, scene: &Scene, now: Instant, fixed_step: Option<Duration>) -> f64 {
        let since = self.last_round.replace(now).map(|last| fixed_step.unwrap_or(now - last));
        self.seconds += since.unwrap_or_default().as_secs_f64();
        if self.has_run_out(scene) {
            self.seconds = 0.0;
        }
        self.seconds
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
