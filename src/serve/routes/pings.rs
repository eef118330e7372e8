//! When a WebSocket is pinged, and what the pings carry.

use std::time::{Duration, Instant};

use crate::serve::state::link::Ping;

const INTERVAL: Duration = Duration::from_secs(1);
/// A ping that the link asks for waits up to three of these. At a fixed delay it might fall just
/// behind a frame every time.
const DITHER: Duration = Duration::from_millis(5);

pub(crate) struct Pings {
    started: Instant,
    pub due: Instant,
    sent: u32,
    is_answered: bool,
    /// Those that have been written to the socket.
    pub frames: u64,
}

impl Pings {
    pub fn new(now: Instant) -> Self {
        Self { started: now, due: now, sent: 0, is_answered: true, frames: 0 }
    }

    /// Brings the next one forward, unless one is on its way.
    pub fn ping_soon(&mut self, now: Instant) {
        if self.is_answered {
            self.due = self.due.min(now + DITHER * (self.sent % 4));
        }
    }

    /// The next one's payload. Each carries all that is known of it, so nothing need be kept.
    pub fn next(&mut self, now: Instant) -> Vec<u8> {
        (self.due, self.sent, self.is_answered) =
            (now + INTERVAL, self.sent.wrapping_add(1), false);
        [(now - self.started).as_micros() as u64, self.frames].map(u64::to_be_bytes).concat()
    }

    pub fn read_pong(&mut self, payload: &[u8], now: Instant) -> Option<Ping> {
        let (&[micros, frames], []) = payload.as_chunks() else { return None };
        let at = self.started.checked_add(Duration::from_micros(u64::from_be_bytes(micros)))?;
        self.is_answered = true;
        (at <= now).then_some(Ping { at, frames_before: u64::from_be_bytes(frames) })
    }
}
