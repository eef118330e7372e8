//! The broadcast's latest frames, which are kept once for all spectators.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::{Semaphore, watch};

use crate::Packet;
use crate::codec::mp4::Sample;
use crate::serve::wire::protocol::StreamInfo;
use crate::serve::wire::refusal::Refusal;

/// A spectator may be this far behind and still cross a key frame without a skip.
const TOLERANCE: Duration = Duration::from_millis(500);

/// One frame, in both of the forms that spectators take.
pub(crate) struct SharedFrame {
    pub packet: Packet,
    pub sample: Sample,
    pub stream: Arc<StreamInfo>,
    /// That of the scene.
    pub revision: u64,
    pub made: Instant,
}

/// The frames since the last key frame, and any others within [`TOLERANCE`].
#[derive(Default)]
pub(crate) struct Backlog {
    frames: VecDeque<Arc<SharedFrame>>,
    /// The numbers of the first of them, and of the last key frame.
    first: u64,
    last_key: u64,
    /// Why no more will come.
    pub end: Option<Refusal>,
}

impl Backlog {
    pub fn push(&mut self, frame: SharedFrame) {
        if frame.packet.is_key {
            self.last_key = self.first + self.frames.len() as u64;
        }
        let is_stale = |old: &mut Arc<SharedFrame>| frame.made - old.made > TOLERANCE;
        while self.first < self.last_key && self.frames.pop_front_if(is_stale).is_some() {
            self.first += 1;
        }
        self.frames.push_back(Arc::new(frame));
    }

    /// The frame numbered `next`, which then moves on. A newcomer, or one whose frame is gone,
    /// gets the last key frame.
    pub fn read(&self, next: &mut Option<u64>) -> Option<Arc<SharedFrame>> {
        let number = next.filter(|&next| next >= self.first).unwrap_or(self.last_key);
        let frame = self.frames.get((number - self.first) as usize)?;
        *next = Some(number + 1);
        Some(Arc::clone(frame))
    }
}

pub(crate) struct Broadcast {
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
