//! One viewer's state, between its transport and its thread.
//!
//! Input overwrites the requested view, so old input is dropped. The link limits the frames on their way,
//! so the outbox stays short.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::link::Link;
use crate::gpu::lock;
use crate::serve::wire::protocol::{
    FrameMessage, PickAnswer, Show, StreamInfo, VideoFormat, ViewChange,
};
use crate::serve::wire::refusal::Refusal;
use crate::{Camera, Packet};

/// What a viewer wants to see now.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct RequestedView {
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

impl RequestedView {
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
pub(crate) enum SessionKind {
    /// Steers the camera, and gets frames only while the picture changes.
    Live(VideoFormat),
    /// A media player, which needs every frame and one unbroken MP4.
    Player,
    /// The one stream that all spectators share.
    Broadcast,
}

pub(crate) enum Outgoing {
    Frame(Box<FrameMessage>),
    /// The broadcast's frame, which needs no acknowledgement.
    Packet {
        packet: Packet,
        /// On the first of a stream.
        stream: Option<Box<StreamInfo>>,
        revision: u64,
    },
    /// Why no frames come for now.
    Notice(&'static str),
    /// The identity of new assets for layers.
    Assets(String),
    /// With the client's number for it.
    Pick(u32, Box<PickAnswer>),
    /// The last delivery.
    Close(Refusal),
}

pub(crate) struct SessionState {
    pub requested: RequestedView,
    pub link: Link,
    /// The identity of the assets that the client's layers are drawn from.
    pub assets: Option<String>,
    /// The camera and the size of the latest frame.
    pub shown: Option<(Camera, [u32; 2])>,
    /// Until the viewer leaves or is sent away.
    is_open: bool,
    /// One of the server's places. The broadcast takes none.
    place: Option<OwnedSemaphorePermit>,
    is_woken: bool,
}

/// The side of the viewer's thread.
pub(crate) struct Session {
    pub id: u64,
    pub kind: SessionKind,
    state: Mutex<SessionState>,
    wakeup: Condvar,
    outbox: mpsc::UnboundedSender<Outgoing>,
}

impl Session {
    pub fn new(
        id: u64,
        kind: SessionKind,
        requested: RequestedView,
        place: Option<OwnedSemaphorePermit>,
        outbox: mpsc::UnboundedSender<Outgoing>,
    ) -> Self {
        let state = Mutex::new(SessionState {
            requested,
            link: Link::new(),
            assets: None,
            shown: None,
            is_open: true,
            place,
            is_woken: false,
        });
        Self { id, kind, state, wakeup: Condvar::new(), outbox }
    }

    pub fn state(&self) -> MutexGuard<'_, SessionState> {
        lock(&self.state)
    }

    pub fn is_open(&self) -> bool {
        self.state().is_open
    }

    pub fn close(&self) {
        let mut state = self.state();
        (state.is_open, state.place) = (false, None);
        drop(state);
        self.wake();
    }

    pub fn wake(&self) {
        self.state().is_woken = true;
        self.wakeup.notify_one();
    }

    /// Lets the viewer's thread sleep until something has changed, for at most `timeout`.
    pub fn wait(&self, timeout: Duration) {
        let waited = self.wakeup.wait_timeout_while(self.state(), timeout, |it| !it.is_woken);
        waited.unwrap_or_else(PoisonError::into_inner).0.is_woken = false;
    }

    pub fn deliver(&self, outgoing: Outgoing) {
        match &outgoing {
            Outgoing::Frame(frame) => {
                self.state().link.send(frame.to_bytes().len(), Instant::now());
            }
            Outgoing::Close(_) => self.close(),
            _ => {}
        }
        // A transport that has gone needs nothing more.
        let _ = self.outbox.send(outgoing);
    }
}
