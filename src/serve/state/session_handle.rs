//! A transport's side of a viewer's session.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::mpsc;

use super::link::Ping;
use super::server_state::ServerState;
use super::session::{Outgoing, RequestedView, Session, SessionKind};
use crate::serve::wire::protocol::ViewChange;
use crate::serve::wire::refusal::Refusal;

/// Dropping it ends the session.
pub(crate) struct SessionHandle {
    shared: Arc<ServerState>,
    session: Arc<Session>,
    inbox: mpsc::UnboundedReceiver<Outgoing>,
}

impl SessionHandle {
    pub fn admit(
        shared: &Arc<ServerState>,
        kind: SessionKind,
        view: &ViewChange,
    ) -> Result<Self, Refusal> {
        let (outbox, inbox) = mpsc::unbounded_channel();
        Ok(Self { shared: Arc::clone(shared), session: shared.admit(kind, view, outbox)?, inbox })
    }

    pub fn session(&self) -> &Arc<Session> {
        &self.session
    }

    pub async fn receive(&mut self) -> Outgoing {
        self.inbox.recv().await.expect("the session holds the sender")
    }

    pub fn change_view(&self, change: &ViewChange) {
        let before = self.session.state().requested;
        let mut requested = before.with(change);
        // Any mention has them built, so that they are there for the first move.
        let obstacles = change.collide.and_then(|_| self.shared.obstacles.of(&self.shared.slot));
        if let Some(obstacles) = obstacles.filter(|_| change.collide == Some(true))
            && change.camera.is_some()
        {
            // A tour has taken the camera away from where it was last put.
            let shown = self.session.state().shown.filter(|_| before.tour);
            let camera =
                obstacles.sweep(&shown.map_or(before.camera, |it| it.0), &requested.camera);
            requested =
                RequestedView { camera, has_collided: camera != requested.camera, ..requested };
        }
        let mut state = self.session.state();
        state.requested = requested;
        state.assets = change.assets.clone().or(state.assets.take());
        drop(state);
        self.session.wake();
    }

    pub fn acknowledge(&self, frame: u64) -> Result<(), Refusal> {
        let mut state = self.session.state();
        if frame >= state.link.next_frame() {
            return Err(Refusal::Message(format!("frame {frame} has not been sent")));
        }
        state.link.acknowledge(frame, Instant::now());
        drop(state);
        self.session.wake();
        Ok(())
    }

    pub fn note_pong(&self, ping: Ping) {
        self.session.state().link.note_pong(ping, Instant::now());
        self.session.wake();
    }
}

impl Drop for SessionHandle {
    fn drop(&mut self) {
        self.session.close();
        let frames = self.session.state().link.next_frame();
        tracing::info!(viewer = self.session.id, frames, "viewer left");
        self.shared.remove(&self.session);
    }
}
