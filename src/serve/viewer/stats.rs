//! The statistics that go with some of a viewer's frames.

use std::time::{Duration, Instant};

use crate::serve::state::link::LinkBudget;
use crate::serve::wire::protocol::Stats;
use crate::stream::FrameStats;

const INTERVAL: Duration = Duration::from_millis(250);
/// The link must have carried this much between stats, which keeps them to a small share of it.
const BITS_BETWEEN: f64 = 16_000.0;
/// A frame that may have fewer bits would be held up by the times of its stages.
const BITS_FOR_TIMES: f64 = 4000.0;

#[derive(Default)]
pub(crate) struct StatsSender {
    sent: Option<Instant>,
}

impl StatsSender {
    /// Now and then, so that they take little of a narrow link, and with the last frame.
    pub fn next(
        &mut self,
        frame: &FrameStats,
        cost: Duration,
        LinkBudget { frame_bits, capacity }: LinkBudget,
        is_last: bool,
    ) -> Option<Stats> {
        let interval = INTERVAL.max(Duration::from_secs_f64(BITS_BETWEEN / capacity));
        if !is_last && self.sent.is_some_and(|sent| sent.elapsed() < interval) {
            return None;
        }
        self.sent = Some(Instant::now());
        let stages = frame.ms.iter().map(|(stage, ms)| (*stage, *ms));
        let times = stages.chain([("total", cost.as_secs_f64() * 1000.0)]);
        let times = times.filter(|_| is_last || frame_bits >= BITS_FOR_TIMES);
        let rounded = |value: f64, steps: f64| ((value * steps).round() / steps) as f32;
        Some(Stats {
            mean_threshold: rounded(frame.mean_threshold, 1e4),
            mean_cut: rounded(frame.mean_cut, 1.0),
            link: capacity as u32,
            ms: times.map(|(stage, ms)| (stage, rounded(ms, 100.0))).collect(),
        })
    }
}
