//! What a viewer's acknowledgements say about the link: when to send, and how much.
//!
//! A frame's *transit* is the time that the link spent on it alone: from when it was sent, or the
//! frame before got through, to its acknowledgement, less the round trip of an empty link. Frames
//! are sized to need one *slot* of transit, which is less than the time between them, so no queue
//! forms.
//!
//! A longer path makes frames late too. So a late frame is followed by a ping: if that meets no
//! queue and is as late, it is the round trip that has grown.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// A client that leaves a frame unacknowledged for this long is dropped.
pub(crate) const CLIENT_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_FRAMES_IN_FLIGHT: usize = 32;
/// The link adds no more than this to a frame's latency, or a quarter of a very slow frame's time.
const LONGEST_SLOT: Duration = Duration::from_millis(40); // Empirical: bench serve.
/// Shorter transits drown in the jitter of the client's event loop.
const SHORTEST_SLOT: Duration = Duration::from_millis(12); // Empirical: bench serve.
const SLOT_SHARE: f64 = 0.8; // Empirical: bench serve.
/// A pong that follows the acknowledgement before it more closely may have queued behind that frame.
const QUEUE_GAP: Duration = Duration::from_millis(3); // Empirical: bench serve.
const LATENESS_FORGOTTEN: Duration = Duration::from_secs(10);
/// Less than a packet that is only this late may be noise, so it lowers the estimate only so far.
const JITTER_SECONDS: f64 = 0.2; // Empirical: bench serve.
const PACKET_BITS: f64 = 8.0 * 1200.0;
const LEAST_CAPACITY: f64 = 4000.0;
const FIRST_CAPACITY: f64 = 8e6;
const MOST_CAPACITY: f64 = 1e9;
/// A stream that the link holds back may still be unable to use its budget, since the least step to a
/// finer picture is a frame that would not fit. Each such frame raises the estimate by this factor.
const PROBING: f64 = 1.1; // Empirical: bench serve.

struct Sent {
    frame: u64,
    bits: f64,
    at: Instant,
}

/// A message with next to no size.
#[derive(Clone, Copy)]
pub(crate) struct Ping {
    pub at: Instant,
    pub frames_before: u64,
}

/// Late frames that a longer round trip may yet explain.
#[derive(Clone, Copy)]
struct SuspectedCongestion {
    capacity_before: f64,
    /// The longest that one took, from sending to acknowledgement.
    delay: Duration,
}

/// How a frame got through.
#[derive(Clone, Copy)]
struct Transit {
    bits: f64,
    rate: f64,
    at: Instant,
}

/// What a link allows the next frame.
#[derive(Clone, Copy)]
pub(crate) struct LinkBudget {
    /// For a frame in motion.
    pub frame_bits: f64,
    /// In bits a second.
    pub capacity: f64,
}

pub(crate) struct Link {
    in_flight: VecDeque<Sent>,
    frames_sent: u64,
    round_trip: Option<Duration>,
    suspected: Option<SuspectedCongestion>,
    last_ack: Option<Instant>,
    slot: Duration,
    /// In bits per second.
    capacity: f64,
    /// The latest frame that overran its slot, unless one like it has been punctual since.
    late: Option<Transit>,
    /// Whether the stream is coarser than it would be on a wider link.
    pub holds_back: bool,
}

impl Link {
    pub fn new() -> Self {
        Self {
            in_flight: VecDeque::new(),
            frames_sent: 0,
            round_trip: None,
            suspected: None,
            last_ack: None,
            slot: LONGEST_SLOT,
            capacity: FIRST_CAPACITY,
            late: None,
            holds_back: false,
        }
    }

    pub fn capacity(&self) -> f64 {
        self.capacity
    }

    pub fn next_frame(&self) -> u64 {
        self.frames_sent
    }

    /// The bits that a frame may have when frames are `interval` apart.
    pub fn frame_budget(&mut self, interval: Duration) -> f64 {
        let share = interval.mul_f64(SLOT_SHARE);
        self.slot = share.clamp(SHORTEST_SLOT, LONGEST_SLOT.max(interval / 4));
        self.capacity * self.slot.min(share).as_secs_f64()
    }

    /// False while frames are overdue. Rendering another would only lengthen a queue.
    pub fn has_room(&self, now: Instant) -> bool {
        self.in_flight.len() < MAX_FRAMES_IN_FLIGHT
            && self.longest_wait(now) <= self.round_trip() + 2 * self.slot
    }

    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty()
    }

    pub fn is_stalled(&self, now: Instant) -> bool {
        self.longest_wait(now) > CLIENT_TIMEOUT
    }

    fn longest_wait(&self, now: Instant) -> Duration {
        self.in_flight.front().map_or(Duration::ZERO, |sent| now.duration_since(sent.at))
    }

    fn round_trip(&self) -> Duration {
        self.round_trip.unwrap_or_default()
    }

    pub fn wants_ping(&self) -> bool {
        self.suspected.is_some()
    }

    pub fn note_pong(&mut self, ping: Ping, now: Instant) {
        let time = now.duration_since(ping.at);
        let met_no_queue = self.in_flight.front().is_none_or(|it| it.frame >= ping.frames_before)
            && self.last_ack.is_none_or(|ack| now.duration_since(ack) >= QUEUE_GAP);
        let shortest = self.round_trip.map_or(time, |known| known.min(time));
        self.round_trip = Some(shortest);
        if let Some(SuspectedCongestion { capacity_before, delay }) =
            self.suspected.take_if(|_| met_no_queue)
        {
            self.round_trip = Some(time.min(delay));
            if delay.saturating_sub(time) <= self.slot {
                (self.capacity, self.late) = (self.capacity.max(capacity_before), None);
            }
        }
    }

    pub fn send(&mut self, bytes: usize, now: Instant) {
        self.in_flight.push_back(Sent {
            frame: self.frames_sent,
            bits: 8.0 * bytes as f64,
            at: now,
        });
        self.frames_sent += 1;
    }

    /// Takes note that all frames up to `frame` have arrived.
    pub fn acknowledge(&mut self, frame: u64, now: Instant) {
        let count = self.in_flight.partition_point(|sent| sent.frame <= frame);
        let Some(first) = self.in_flight.front().filter(|_| count > 0) else { return };
        let delay = now.duration_since(first.at);
        self.round_trip = self.round_trip.map(|known| known.min(delay));
        let soonest = first.at + self.round_trip();
        let transit = now.duration_since(self.last_ack.map_or(soonest, |ack| ack.max(soonest)));
        let bits: f64 = self.in_flight.drain(..count).map(|sent| sent.bits).sum();
        self.last_ack = Some(now);

        let rate = bits / transit.as_secs_f64().max(1e-4);
        let sample = Transit { bits, rate, at: now };
        if transit > self.slot.mul_f64(1.1 * count as f64) {
            let suspected = self
                .suspected
                .get_or_insert(SuspectedCongestion { capacity_before: self.capacity, delay });
            suspected.delay = suspected.delay.max(delay);
            self.note_late(sample);
        } else {
            self.note_punctual(sample);
        }
        self.capacity = self.capacity.clamp(LEAST_CAPACITY, MOST_CAPACITY);
    }

    /// One late frame is jitter, and two in a row are a narrow link.
    fn note_late(&mut self, sample: Transit) {
        let Some(before) = self.late.replace(sample) else { return };
        if sample.at - before.at < LATENESS_FORGOTTEN {
            let may_be_jitter = sample.bits < PACKET_BITS.min(sample.rate * JITTER_SECONDS);
            let least = if may_be_jitter { self.capacity / 4.0 } else { 0.0 };
            self.capacity = self.capacity.min(sample.rate.max(before.rate).max(least));
        }
    }

    /// A small frame gets through any link, so only a large one proves anything.
    fn note_punctual(&mut self, Transit { bits, rate, .. }: Transit) {
        self.late = self.late.filter(|late| bits < late.bits / 2.0);
        let budget = self.capacity * self.slot.as_secs_f64();
        if self.holds_back && bits < budget / 2.0 {
            self.capacity *= PROBING;
        }
        if bits > budget / 8.0 {
            // Bunched acknowledgements overstate the rate, so it is trusted step by step.
            self.capacity = self.capacity.max((0.8 * rate).min(1.5 * self.capacity));
        }
    }
}
