//! The size of a viewer's pictures: within the server's limit, and small enough for the device.

use std::collections::VecDeque;
use std::time::Duration;

/// Shares of the window's width and height. Each has about half the pixels of the one before.
const SCALES: [f64; 7] = [1.0, 0.71, 0.5, 0.35, 0.25, 0.18, 0.125];
/// With fewer pixels, the picture suffers more than the frame rate gains.
const FEWEST_PIXELS: f64 = 320.0 * 180.0;
pub(crate) const MAX_SIDE: u32 = 4096;
const SIDES: [f64; 2] = [16.0, MAX_SIDE as f64];
/// The first frames of a stream have no history, which makes them expensive.
pub(crate) const FRAMES_IGNORED: u32 = 2;
const COST_WINDOW: usize = 5;
/// A view at rest may take this long for a frame. Longer, and the next input would feel stuck.
pub(crate) const BUDGET_AT_REST: Duration = Duration::from_millis(600); // Empirical: bench serve.

fn pixels(size: [u32; 2]) -> f64 {
    size.map(f64::from).iter().product()
}

/// The nearest size that can be coded and has at most `most` pixels, of the same shape if possible.
fn shrink(size: [u32; 2], most: f64) -> [u32; 2] {
    let [least, longest] = SIDES;
    let size = size.map(|side| f64::from(side).max(least));
    let scale = (most / (size[0] * size[1])).sqrt().min(longest / size[0].max(size[1])).min(1.0);
    // The nudge keeps an exact fit from being rounded down.
    size.map(|side| (side * scale + 1e-6).clamp(least, (most / least).max(least)) as u32 & !1)
}

pub(crate) fn fit(wanted: [u32; 2], limit: [u32; 2]) -> [u32; 2] {
    shrink(wanted, pixels(limit))
}

/// What a frame takes at another size. Below the least size, little time is saved.
pub(crate) fn scale_cost(cost: Duration, from: [u32; 2], to: [u32; 2]) -> Duration {
    cost.mul_f64(pixels(to).max(FEWEST_PIXELS) / pixels(from).max(FEWEST_PIXELS))
}

fn scaled(full: [u32; 2], step: usize) -> [u32; 2] {
    shrink(full, (pixels(full) * SCALES[step].powi(2)).max(FEWEST_PIXELS))
}

/// Chooses the scale from the time that frames take.
pub(crate) struct Scaler {
    step: usize,
    /// The size of the frames that are being timed, and how many there were.
    timed: ([u32; 2], u32),
    costs: VecDeque<Duration>,
    /// The latest verdict on `costs`, which outlasts a change of size.
    seconds_per_pixel: Option<f64>,
}

impl Scaler {
    /// A slow device starts small, since a large first frame would hold everyone up.
    pub fn new(is_device_slow: bool) -> Self {
        Self {
            step: if is_device_slow { SCALES.len() - 1 } else { 0 },
            timed: ([0; 2], 0),
            costs: VecDeque::new(),
            seconds_per_pixel: None,
        }
    }

    pub fn has_timed_frames(&self) -> bool {
        self.seconds_per_pixel.is_some()
    }

    pub fn size_in_motion(&self, full: [u32; 2]) -> [u32; 2] {
        scaled(full, self.step)
    }

    /// A view that has stopped changing needs no frame rate, and is worth refining.
    pub fn size_at_rest(&self, full: [u32; 2], budget: Duration) -> [u32; 2] {
        scaled(full, self.finest_step(full, budget).min(self.step))
    }

    fn finest_step(&self, full: [u32; 2], budget: Duration) -> usize {
        let Some(rate) = self.seconds_per_pixel else { return self.step };
        let fits = |step: &usize| rate * pixels(scaled(full, *step)) <= budget.as_secs_f64();
        (0..SCALES.len()).find(fits).unwrap_or(SCALES.len() - 1)
    }

    /// Takes note of a frame in motion that took `cost` and should have taken at most `budget`.
    pub fn note(&mut self, full: [u32; 2], cost: Duration, budget: Duration) {
        let size = self.size_in_motion(full);
        if self.timed.0 != size {
            self.timed = (size, 0);
            self.costs.clear();
        }
        self.timed.1 = self.timed.1.saturating_add(1);
        if self.timed.1 <= FRAMES_IGNORED {
            return;
        }
        self.costs.truncate(COST_WINDOW - 1);
        self.costs.push_front(cost);
        let mut sorted = Vec::from(self.costs.clone());
        sorted.sort();
        let median = sorted[sorted.len() / 2];
        self.seconds_per_pixel = Some(median.as_secs_f64() / pixels(size));
        if sorted.len() < COST_WINDOW {
            return;
        }
        // Each change costs a key frame, so the margins are wide.
        self.step = match median > budget.mul_f64(1.2) {
            true => self.finest_step(full, budget).max(self.step),
            false => self.finest_step(full, budget.mul_f64(0.8)).min(self.step),
        };
    }
}
