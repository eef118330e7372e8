//! Picks share the viewers' device. They go one at a time, so that none pile up before a frame.

use tokio::sync::{Mutex, Semaphore};

use super::limits::{MAX_UNDER_WAY, PICKS_PER_SECOND};
use super::pacer::Pacer;
use super::refusal::Refusal;

pub(super) struct PickQueue {
    pacer: Pacer,
    places: Semaphore,
    turn: Mutex<()>,
}

impl Default for PickQueue {
    fn default() -> Self {
        let pacer = Pacer::new("picks", PICKS_PER_SECOND);
        Self { pacer, places: Semaphore::new(MAX_UNDER_WAY), turn: Mutex::default() }
    }
}

impl PickQueue {
    /// The turn lasts until what this returns is dropped.
    pub async fn await_turn(&self) -> Result<impl Send, Refusal> {
        self.pacer.await_turn().await?;
        let busy = |_| Refusal::Busy(format!("{MAX_UNDER_WAY} picks are under way already"));
        let place = self.places.try_acquire().map_err(busy)?;
        Ok((self.turn.lock().await, place))
    }
}
