//! The broadcast's latest frames, which are kept once for all spectators.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use tokio::sync::{Semaphore, watch};

use crate::codec::mp4::Sample;

/// The frames since the last key frame but one.
#[derive(Default)]
pub(super) struct Backlog {
    samples: VecDeque<Arc<Sample>>,
    /// The numbers of the first of them, and of the last key frame.
    first: u64,
    last_key: u64,
}

impl Backlog {
    pub fn push(&mut self, sample: Sample) {
        if sample.is_key {
            let number = self.first + self.samples.len() as u64;
            self.samples.drain(..(self.last_key - self.first) as usize);
            (self.first, self.last_key) = (self.last_key, number);
        }
        self.samples.push_back(Arc::new(sample));
    }

    /// The frame numbered `next`, which then moves on. A newcomer, or one whose frame is gone,
    /// gets the last key frame.
    pub fn read(&self, next: &mut Option<u64>) -> Option<Arc<Sample>> {
        let number = next.filter(|&next| next >= self.first).unwrap_or(self.last_key);
        let sample = self.samples.get((number - self.first) as usize)?;
        *next = Some(number + 1);
        Some(Arc::clone(sample))
    }
}

pub(super) struct Broadcast {
    pub places: Arc<Semaphore>,
    pub limit: usize,
    /// While it is being rendered.
    pub feed: Mutex<Option<watch::Sender<Backlog>>>,
}

impl Broadcast {
    pub fn new(limit: usize) -> Self {
        Self { places: Arc::new(Semaphore::new(limit)), limit, feed: Mutex::default() }
    }

    pub fn spectators(&self) -> usize {
        self.limit - self.places.available_permits()
    }
}
