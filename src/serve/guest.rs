//! A transport's side of a viewer's session.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::mpsc;

use super::link::Ping;
use super::protocol::ViewChange;
use super::refusal::Refusal;
use super::room::Room;
use super::seat::{Audience, Delivery, Seat, Wishes};

/// Dropping it ends the session.
pub(super) struct Guest {
    room: Arc<Room>,
    seat: Arc<Seat>,
    inbox: mpsc::UnboundedReceiver<Delivery>,
}

impl Guest {
    pub fn admit(room: &Arc<Room>, audience: Audience, view: &ViewChange) -> Result<Self, Refusal> {
        let (outbox, inbox) = mpsc::unbounded_channel();
        Ok(Self { room: Arc::clone(room), seat: room.admit(audience, view, outbox)?, inbox })
    }

    pub fn seat(&self) -> &Arc<Seat> {
        &self.seat
    }

    pub async fn receive(&mut self) -> Delivery {
        self.inbox.recv().await.expect("the seat holds the sender")
    }

    pub fn change_view(&self, change: &ViewChange) {
        let before = self.seat.state().wishes;
        let mut wishes = before.with(change);
        // Any mention has them built, so that they are there for the first move.
        let obstacles = change.collide.and_then(|_| self.room.obstacles.of(&self.room.slot));
        if let Some(obstacles) = obstacles.filter(|_| change.collide == Some(true))
            && change.camera.is_some()
        {
            // A tour has taken the camera away from where it was last put.
            let shown = self.seat.state().shown.filter(|_| before.tour);
            let camera = obstacles.sweep(&shown.map_or(before.camera, |it| it.0), &wishes.camera);
            wishes = Wishes { camera, has_collided: camera != wishes.camera, ..wishes };
        }
        let mut state = self.seat.state();
        state.wishes = wishes;
        state.assets = change.assets.clone().or(state.assets.take());
        drop(state);
        self.seat.wake();
    }

    pub fn acknowledge(&self, frame: u64) -> Result<(), Refusal> {
        let mut state = self.seat.state();
        if frame >= state.link.next_frame() {
            return Err(Refusal::Message(format!("frame {frame} has not been sent")));
        }
        state.link.acknowledge(frame, Instant::now());
        drop(state);
        self.seat.wake();
        Ok(())
    }

    pub fn note_pong(&self, ping: Ping) {
        self.seat.state().link.note_pong(ping, Instant::now());
        self.seat.wake();
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.seat.vacate();
        let frames = self.seat.state().link.next_frame();
        tracing::info!(viewer = self.seat.id, frames, "viewer left");
        self.room.vacate(&self.seat);
    }
}
