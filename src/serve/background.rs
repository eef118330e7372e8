//! A server on threads of its own, which shows a scene that its owner changes.

use std::net::TcpListener;
use std::sync::Arc;
use std::thread::JoinHandle;

use tokio::sync::oneshot;

use super::engine::Engine;
use super::state::server_state::ServerState;
use super::{Access, ServeError, Server, ServerSettings};
use crate::Error;
use crate::scene::LiveScene;

/// Dropping it sends the viewers away, and waits for that.
pub(crate) struct BackgroundServer {
    shared: Arc<ServerState>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl BackgroundServer {
    /// Returns once it is ready for viewers.
    pub fn start(
        scene: Arc<LiveScene>,
        settings: ServerSettings,
        listener: TcpListener,
        access: Access,
    ) -> Result<Self, ServeError> {
        let shared = Arc::new(ServerState::new(Arc::clone(scene.loaded()), settings));
        shared.slot.change(|_| Ok(scene))?;
        let server =
            Server { engine: Engine::new(Arc::clone(&shared))?, shared: Arc::clone(&shared) };
        let (runtime, (stop, stopped)) = (super::runtime()?, oneshot::channel());
        let run = move || {
            let outcome =
                runtime.block_on(server.run(listener, access, async { _ = stopped.await }));
            outcome.unwrap_or_else(|error| tracing::error!(%error, "the server has stopped"));
        };
        Ok(Self { shared, running: Some((stop, std::thread::Builder::new().spawn(run)?)) })
    }

    /// `scene` follows from the one before.
    pub fn show(&self, scene: Arc<LiveScene>) -> Result<(), Error> {
        self.shared.slot.change(|_| Ok(scene)).map(|_| self.shared.wake_all())
    }
}

impl Drop for BackgroundServer {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}
