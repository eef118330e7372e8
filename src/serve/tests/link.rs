//! The link's control loop against a simulated network, in simulated time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use proptest::prelude::*;

use crate::serve::state::link::{CLIENT_TIMEOUT, Link, Ping};

const INTERVAL: Duration = Duration::from_millis(33);
/// What the encoder makes when the link allows it.
const STREAM_RATE: f64 = 4e6;

struct Network {
    link: Link,
    now: Instant,
    round_trip: Duration,
    free_at: Instant,
    answers: VecDeque<(Instant, Answer)>,
}

enum Answer {
    Ack(u64),
    Pong(Ping),
}

/// A frame's bits, and how long it queued and crossed the bottleneck.
type Transit = (f64, Duration);

impl Network {
    fn new(round_trip: Duration) -> Self {
        let (mut link, now) = (Link::new(), Instant::now());
        link.note_pong(Ping { at: now, frames_before: 0 }, now + round_trip);
        Self { link, now: now + round_trip, round_trip, free_at: now, answers: VecDeque::new() }
    }

    /// Answers come in order, as on TCP.
    fn answer(&mut self, sent: Instant, answer: Answer) {
        let due = self.free_at.max(sent) + self.round_trip;
        self.answers.push_back((self.answers.back().map_or(due, |last| last.0.max(due)), answer));
    }

    fn take_answers(&mut self) {
        while let Some((at, answer)) = self.answers.pop_front_if(|(at, _)| *at <= self.now) {
            match answer {
                Answer::Ack(frame) => self.link.acknowledge(frame, at),
                Answer::Pong(ping) => self.link.note_pong(ping, at),
            }
            let is_pinging = self.answers.iter().any(|(_, it)| matches!(it, Answer::Pong(_)));
            if self.link.wants_ping() && !is_pinging {
                let frames_before = self.link.next_frame();
                let at = at + Duration::from_millis(5) * (frames_before % 4) as u32;
                self.answer(at, Answer::Pong(Ping { at, frames_before }));
            }
        }
    }

    fn run(&mut self, bits_per_second: f64, ticks: u32) -> Vec<Transit> {
        (0..ticks).filter_map(|_| self.tick(bits_per_second)).collect()
    }

    fn tick(&mut self, bits_per_second: f64) -> Option<Transit> {
        self.now += INTERVAL;
        self.take_answers();
        self.link.has_room(self.now).then(|| {
            let bits = self.link.frame_budget(INTERVAL).min(STREAM_RATE * INTERVAL.as_secs_f64());
            self.free_at =
                self.free_at.max(self.now) + Duration::from_secs_f64(bits / bits_per_second);
            self.answer(self.now, Answer::Ack(self.link.next_frame()));
            self.link.send(bits as usize / 8, self.now);
            (bits, self.free_at - self.now)
        })
    }
}

fn rate(frames: &[Transit]) -> f64 {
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

    #[test]
    fn a_longer_round_trip_is_not_congestion(before in 0..60u64, rise in 20..400u64, spare in 2.0..50.0) {
        let mut network = Network::new(Duration::from_millis(before));
        network.run(spare * STREAM_RATE, 60);
        for round_trip in [before + rise, before] {
            network.round_trip = Duration::from_millis(round_trip);
            network.run(spare * STREAM_RATE, 60);
            let frames = network.run(spare * STREAM_RATE, 30);
            prop_assert_eq!(frames.len(), 30);
            prop_assert!(rate(&frames) > 0.99 * STREAM_RATE);
        }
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
fn small_frames_win_a_link_back_only_while_it_holds_their_stream_back() {
    for holds_back in [false, true] {
        let (mut link, start) = (Link::new(), Instant::now());
        link.holds_back = holds_back;
        let frames = [(5000, 250); 2].into_iter().chain([(40, 5); 30]);
        for (frame, (bytes, delay)) in frames.enumerate() {
            let sent = start + Duration::from_millis(300) * frame as u32;
            link.send(bytes, sent);
            link.acknowledge(frame as u64, sent + Duration::from_millis(delay));
        }
        assert_eq!(link.capacity() > 10.0 * 160_000.0, holds_back);
    }
}

#[test]
fn silence_first_stops_the_frames_and_then_counts_as_a_stall() {
    let (mut link, sent) = (Link::new(), Instant::now());
    link.send(1000, sent);
    assert!(link.has_room(sent) && !link.has_room(sent + Duration::from_millis(200)));
    assert!(
        !link.is_stalled(sent + CLIENT_TIMEOUT / 2) && link.is_stalled(sent + 2 * CLIENT_TIMEOUT)
    );
}
