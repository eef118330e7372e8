//! The link's control loop against a simulated network, in simulated time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use proptest::prelude::*;

use crate::serve::link::{Link, PATIENCE};

const INTERVAL: Duration = Duration::from_millis(33);
/// What the encoder makes when the link allows it.
const STREAM_RATE: f64 = 4e6;

struct Network {
    link: Link,
    now: Instant,
    round_trip: Duration,
    free_at: Instant,
    acks: VecDeque<(Instant, u64)>,
}

/// A frame's bits, and how long it queued and crossed the bottleneck.
type Crossing = (f64, Duration);

impl Network {
    fn new(round_trip: Duration) -> Self {
        let (mut link, now) = (Link::new(), Instant::now());
        link.note_round_trip(round_trip);
        Self { link, now, round_trip, free_at: now, acks: VecDeque::new() }
    }

    fn run(&mut self, bits_per_second: f64, ticks: u32) -> Vec<Crossing> {
        (0..ticks).filter_map(|_| self.tick(bits_per_second)).collect()
    }

    fn tick(&mut self, bits_per_second: f64) -> Option<Crossing> {
        self.now += INTERVAL;
        while let Some((at, frame)) = self.acks.pop_front_if(|(at, _)| *at <= self.now) {
            self.link.acknowledge(frame, at);
        }
        self.link.has_room(self.now).then(|| {
            let bits = self.link.frame_budget(INTERVAL).min(STREAM_RATE * INTERVAL.as_secs_f64());
            self.free_at =
                self.free_at.max(self.now) + Duration::from_secs_f64(bits / bits_per_second);
            self.acks.push_back((self.free_at + self.round_trip, self.link.next_frame()));
            self.link.send(bits as usize / 8, self.now);
            (bits, self.free_at - self.now)
        })
    }
}

fn rate(frames: &[Crossing]) -> f64 {
    frames.iter().map(|(bits, _)| bits).sum::<f64>()
        / (frames.len() as f64 * INTERVAL.as_secs_f64())
}

proptest! {
    #![proptest_config(super::seeded(200))]

    #[test]
    fn the_rate_follows_a_link_down_and_up(round_trip in 0..300u64, share in 0.1..0.9) {
        let mut network = Network::new(Duration::from_millis(round_trip));
        let (wide, narrow) = (20.0 * STREAM_RATE, share * STREAM_RATE);
        prop_assert_eq!(network.run(wide, 60).len(), 60);

        // A long path holds more frames, which take longer to clear.
        network.run(narrow, if share < 0.25 { 180 } else { 90 });
        let frames = network.run(narrow, 60);
        prop_assert_eq!(frames.len(), 60);
        prop_assert!(frames.iter().all(|(_, delay)| *delay <= INTERVAL));
        prop_assert!(rate(&frames) > 0.7 * narrow);

        network.run(wide, 60);
        prop_assert!(rate(&network.run(wide, 10)) > 0.99 * STREAM_RATE);
    }
}

#[test]
fn one_late_acknowledgement_is_not_congestion() {
    let (mut link, start) = (Link::new(), Instant::now());
    let capacity = link.capacity();
    for (frame, delay) in [1, 300, 1, 300, 1].into_iter().enumerate() {
        let sent = start + Duration::from_secs(frame as u64);
        link.send(1000, sent);
        link.acknowledge(frame as u64, sent + Duration::from_millis(delay));
        assert!(link.capacity() >= capacity);
    }
}

#[test]
fn tiny_frames_between_late_ones_do_not_hide_congestion() {
    let (mut link, start) = (Link::new(), Instant::now());
    for (frame, (bytes, delay)) in [(5000, 250), (80, 1), (5000, 250)].into_iter().enumerate() {
        let sent = start + Duration::from_millis(300) * frame as u32;
        link.send(bytes, sent);
        link.acknowledge(frame as u64, sent + Duration::from_millis(delay));
    }
    assert_eq!(link.capacity(), 160_000.0);
}

#[test]
fn silence_first_stops_the_frames_and_then_counts_as_a_stall() {
    let (mut link, sent) = (Link::new(), Instant::now());
    link.send(1000, sent);
    assert!(link.has_room(sent) && !link.has_room(sent + Duration::from_millis(200)));
    assert!(!link.is_stalled(sent + PATIENCE / 2) && link.is_stalled(sent + 2 * PATIENCE));
}
