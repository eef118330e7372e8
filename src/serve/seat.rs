//! One viewer's state, between its transport and the engine.
//!
//! Input overwrites the wishes, so old input is dropped. The link limits the frames on their way,
//! so the outbox stays short.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::link::Link;
use super::lock;
use super::protocol::{Format, FrameMessage, PickAnswer, Show, ViewChange};
use super::refusal::Refusal;
use super::room::Room;
use crate::Camera;

/// What a viewer wants to see now.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Wishes {
    /// The client's name for this state, which frames repeat.
    pub input: u32,
    pub camera: Camera,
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
}

pub(super) enum Delivery {
    Frame(Box<FrameMessage>),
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
    /// One of the room's places, until the viewer leaves or is dismissed.
    place: Option<OwnedSemaphorePermit>,
}

/// The engine's side.
pub(super) struct Seat {
    pub id: u64,
    pub audience: Audience,
    state: Mutex<SeatState>,
    outbox: mpsc::UnboundedSender<Delivery>,
}

impl Seat {
    pub fn state(&self) -> MutexGuard<'_, SeatState> {
        lock(&self.state)
    }

    pub fn is_taken(&self) -> bool {
        self.state().place.is_some()
    }

    pub fn deliver(&self, delivery: Delivery) {
        match &delivery {
            Delivery::Frame(frame) => {
                self.state().link.send(frame.to_bytes().len(), Instant::now());
            }
            Delivery::Notice(_) | Delivery::Assets(_) | Delivery::Pick(..) => {}
            Delivery::Dismissal(_) => self.state().place = None,
        }
        // A transport that has gone needs nothing more.
        let _ = self.outbox.send(delivery);
    }
}

/// The transport's side. Dropping it frees the seat.
pub(super) struct Guest {
    room: Arc<Room>,
    seat: Arc<Seat>,
    inbox: mpsc::UnboundedReceiver<Delivery>,
}

impl Guest {
    pub fn new(
        room: Arc<Room>,
        id: u64,
        audience: Audience,
        wishes: Wishes,
        place: OwnedSemaphorePermit,
    ) -> Self {
        let (outbox, inbox) = mpsc::unbounded_channel();
        let (link, place) = (Link::new(), Some(place));
        let state = Mutex::new(SeatState { wishes, link, assets: None, shown: None, place });
        Self { room, seat: Arc::new(Seat { id, audience, state, outbox }), inbox }
    }

    pub fn seat(&self) -> &Arc<Seat> {
        &self.seat
    }

    pub async fn receive(&mut self) -> Delivery {
        self.inbox.recv().await.expect("the seat holds the sender")
    }

    pub fn change_view(&self, change: &ViewChange) {
        let mut state = self.seat.state();
        state.wishes = state.wishes.with(change);
        state.assets = change.assets.clone().or(state.assets.take());
        drop(state);
        self.room.wake_engine();
    }

    pub fn acknowledge(&self, frame: u64) -> Result<(), Refusal> {
        let mut state = self.seat.state();
        if frame >= state.link.next_frame() {
            return Err(Refusal::Message(format!("frame {frame} has not been sent")));
        }
        state.link.acknowledge(frame, Instant::now());
        drop(state);
        self.room.wake_engine();
        Ok(())
    }

    pub fn note_round_trip(&self, time: Duration) {
        self.seat.state().link.note_round_trip(time);
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        let frames = {
            let mut state = self.seat.state();
            state.place = None;
            state.link.next_frame()
        };
        tracing::info!(viewer = self.seat.id, frames, "viewer left");
        self.room.vacate(&self.seat);
    }
}
