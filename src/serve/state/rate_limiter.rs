//! Holds requests of one kind to a rate. A client that waits for each answer is only slowed.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::gpu::lock;
use crate::serve::wire::refusal::Refusal;

/// After a pause, this much of a second's requests pass at once.
const BURST: Duration = Duration::from_millis(250);
/// One that would wait longer for its turn is refused.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

pub(crate) struct RateLimiter {
    what: &'static str,
    per_second: u32,
    next_turn: Mutex<Instant>,
}

impl RateLimiter {
    pub fn new(what: &'static str, per_second: u32) -> Self {
        Self { what, per_second, next_turn: Mutex::new(Instant::now()) }
    }

    /// How long a request must wait.
    pub fn reserve(&self, now: Instant) -> Result<Duration, Refusal> {
        let mut next_turn = lock(&self.next_turn);
        let wait = next_turn.saturating_duration_since(now + BURST);
        if wait > LONGEST_WAIT {
            let Self { what, per_second, .. } = self;
            return Err(Refusal::Busy(format!("this server takes {per_second} {what} a second")));
        }
        *next_turn = now.max(*next_turn) + Duration::from_secs(1) / self.per_second;
        Ok(wait)
    }

    pub async fn await_turn(&self) -> Result<(), Refusal> {
        let wait = self.reserve(Instant::now())?;
        if !wait.is_zero() {
            tokio::time::sleep(wait).await;
        }
        Ok(())
    }
}
