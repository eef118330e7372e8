//! One viewer's state, between its transport and its thread.
//!
//! Input overwrites the wishes, so old input is dropped. The link limits the frames on their way,
//! so the outbox stays short.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::link::Link;
use super::lock;
use super::protocol::{Format, FrameMessage, PickAnswer, Show, ViewChange};
use super::refusal::Refusal;
use crate::{Camera, Packet};

/// What a viewer wants to see now.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Wishes {
    /// The client's name for this state, which frames repeat.
    pub input: u32,
    pub camera: Camera,
    /// A surface has kept `camera` from where the client asked for it.
    pub has_collided: bool,
    /// The scene's own camera takes the place of `camera`.
    pub tour: bool,
    pub size: [u32; 2],
    /// The resolution may drop to hold the frame rate.
    pub adapt: bool,
    pub show: Show,
    pub coupled: bool,
    pub paused: bool,
    /// The share of the lighting that the client would do. Zero asks for the plain stream.
    pub layers: f32,
}

impl Wishes {
    pub fn with(self, change: &ViewChange) -> Self {
        Self {
            input: change.input.unwrap_or(self.input),
            camera: change.camera.map_or(self.camera, |camera| camera.0),
            has_collided: self.has_collided && change.camera.is_none(),
            tour: change.tour.unwrap_or(self.tour),
            size: change.size.map_or(self.size, |size| size.0),
            adapt: change.adapt.unwrap_or(self.adapt),
            show: change.show.unwrap_or(self.show),
            coupled: change.coupled.unwrap_or(self.coupled),
            paused: change.paused.unwrap_or(self.paused),
            layers: change.layers.map_or(self.layers, |share| share.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Audience {
    /// Steers the camera, and gets frames only while the picture changes.
    Live(Format),
    /// A media player, which needs every frame and one unbroken MP4.
    Player,
    /// The one stream that all spectators share.
    Broadcast,
}

pub(super) enum Delivery {
    Frame(Box<FrameMessage>),
    /// The broadcast's frame, which needs no acknowledgement.
    Packet(Packet),
    /// Why no frames come for now.
    Notice(&'static str),
    /// The identity of new assets for layers.
    Assets(String),
    /// With the client's number for it.
    Pick(u32, Box<PickAnswer>),
    /// The last delivery.
    Dismissal(Refusal),
}

pub(super) struct SeatState {
    pub wishes: Wishes,
    pub link: Link,
    /// The identity of the assets that the client's layers are drawn from.
    pub assets: Option<String>,
    /// The camera and the size of the latest frame.
    pub shown: Option<(Camera, [u32; 2])>,
    /// Until the viewer leaves or is dismissed.
    is_taken: bool,
    /// One of the room's places. The broadcast takes none.
    place: Option<OwnedSemaphorePermit>,
    has_news: bool,
}

/// The side of the viewer's thread.
pub(super) struct Seat {
    pub id: u64,
    pub audience: Audience,
    state: Mutex<SeatState>,
    news: Condvar,
    outbox: mpsc::UnboundedSender<Delivery>,
}

impl Seat {
    pub fn new(
        id: u64,
        audience: Audience,
        wishes: Wishes,
        place: Option<OwnedSemaphorePermit>,
        outbox: mpsc::UnboundedSender<Delivery>,
    ) -> Self {
        let state = Mutex::new(SeatState {
            wishes,
            link: Link::new(),
            assets: None,
            shown: None,
            is_taken: true,
            place,
            has_news: false,
        });
        Self { id, audience, state, news: Condvar::new(), outbox }
    }

    pub fn state(&self) -> MutexGuard<'_, SeatState> {
        lock(&self.state)
    }

    pub fn is_taken(&self) -> bool {
        self.state().is_taken
    }

    pub fn vacate(&self) {
        let mut state = self.state();
        (state.is_taken, state.place) = (false, None);
        drop(state);
        self.wake();
    }

    pub fn wake(&self) {
        self.state().has_news = true;
        self.news.notify_one();
    }

    /// Lets the viewer's thread sleep until something has changed, for at most `timeout`.
    pub fn await_news(&self, timeout: Duration) {
        let waited = self.news.wait_timeout_while(self.state(), timeout, |it| !it.has_news);
        waited.unwrap_or_else(PoisonError::into_inner).0.has_news = false;
    }

    pub fn deliver(&self, delivery: Delivery) {
        match &delivery {
            Delivery::Frame(frame) => {
                self.state().link.send(frame.to_bytes().len(), Instant::now());
            }
            Delivery::Dismissal(_) => self.vacate(),
            _ => {}
        }
        // A transport that has gone needs nothing more.
        let _ = self.outbox.send(delivery);
    }
}
