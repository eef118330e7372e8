//! Picks share the viewers' device. They go one at a time, so that none pile up before a frame.

use tokio::sync::{Mutex, Semaphore};

use super::rate_limiter::RateLimiter;
use crate::serve::limits::{MAX_PICKS_IN_FLIGHT, PICKS_PER_SECOND};
use crate::serve::wire::refusal::Refusal;

pub(crate) struct PickQueue {
    limiter: RateLimiter,
    places: Semaphore,
    turn: Mutex<()>,
}

impl Default for PickQueue {
    fn default() -> Self {
        let limiter = RateLimiter::new("picks", PICKS_PER_SECOND);
        Self { limiter, places: Semaphore::new(MAX_PICKS_IN_FLIGHT), turn: Mutex::default() }
    }
}

impl PickQueue {
    /// The turn lasts until what this returns is dropped.
    pub async fn await_turn(&self) -> Result<impl Send, Refusal> {
        self.limiter.await_turn().await?;
        let busy = |_| Refusal::Busy(format!("{MAX_PICKS_IN_FLIGHT} picks are under way already"));
        let place = self.places.try_acquire().map_err(busy)?;
        Ok((self.turn.lock().await, place))
    }
}
