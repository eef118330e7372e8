//! Live streaming: HTTP, viewers, and the web page.
//!
//! The `routes` run on tokio. Each `viewer` renders on a thread of its own, in the turns that `devices`
//! gives it, and the `engine` keeps the devices open. A route and a viewer meet only in the `state` of
//! a session, where the route leaves the requested view and acknowledgements and picks up frames.
//!
//! Imports point one way: `engine -> routes, viewer -> http -> state -> devices, wire -> document -> limits`.

#[cfg(feature = "python")]
pub(crate) mod background;
mod devices;
pub(crate) mod document;
mod engine;
mod http;
mod limits;
mod page;
mod routes;
mod state;
#[cfg(test)]
mod tests;
mod viewer;
mod wire;

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;

pub(crate) use devices::resolution::MAX_SIDE;
pub(crate) use http::access::{Access, parse_host, parse_origin, parse_token};
pub(crate) use http::connections::DRAIN_TIMEOUT;

use crate::{GpuOptions, Lighting, Rate, Scene, StreamSettings};
use engine::Engine;
use state::server_state::ServerState;

/// What the operator chooses.
#[derive(Clone)]
pub(crate) struct ServerSettings {
    /// The scene's name on the page.
    pub title: String,
    pub gpu: GpuOptions,
    pub lighting: Lighting,
    /// What every stream starts from. Its size holds the most pixels that a viewer may have.
    pub stream: StreamSettings,
    /// The quantiser while the link allows it.
    pub qp: u8,
    pub max_bitrate: u32,
    pub max_viewers: usize,
    /// The size of the stream that spectators share, if there is one.
    pub broadcast: Option<[u32; 2]>,
    pub max_spectators: usize,
    /// Whether viewers may download the scene and light a base layer.
    pub layered: bool,
    /// Whether the scene may be changed.
    pub control: bool,
}

impl ServerSettings {
    pub const VIEWERS: u16 = 8;
    pub const SPECTATORS: u16 = 500;
}

/// Those of `lightwire serve`.
impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            title: String::new(),
            gpu: GpuOptions::default(),
            lighting: Lighting::default(),
            stream: StreamSettings::new(1920, 1080),
            qp: Rate::DEFAULT_QP,
            max_bitrate: 20_000_000,
            max_viewers: Self::VIEWERS.into(),
            broadcast: None,
            max_spectators: Self::SPECTATORS.into(),
            layered: false,
            control: false,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ServeError {
    #[error("cannot listen on {address}: {source}; choose another address with --listen")]
    Listen { address: SocketAddr, source: io::Error },
    #[error("cannot generate a token: {0}")]
    Token(getrandom::Error),
    #[error("--control-token must differ from --token, or every viewer could change the scene")]
    SameTokens,
    #[error(transparent)]
    Render(#[from] crate::Error),
    #[error("the render thread stopped unexpectedly")]
    EngineStopped,
    #[error("cannot run the server: {0}")]
    System(#[from] io::Error),
}

pub(crate) fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let expected = "expected an address and a port, such as 127.0.0.1:8080 or 0.0.0.0:8080";
    let mut found = text.to_socket_addrs().map_err(|error| format!("{error}; {expected}"))?;
    found.next().ok_or(expected.to_owned())
}

/// Takes the port. This comes first, so that a mistake shows before a long load.
pub(crate) fn listen(address: SocketAddr) -> Result<TcpListener, ServeError> {
    TcpListener::bind(address).map_err(|source| ServeError::Listen { address, source })
}

/// The threads that transports run on.
pub(crate) fn runtime() -> io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()
}

pub(crate) struct Server {
    shared: Arc<ServerState>,
    engine: Engine,
}

impl Server {
    /// Lights the scene and compiles the kernels, so that the first viewer need not wait.
    pub fn new(scene: Scene, settings: ServerSettings) -> Result<Self, ServeError> {
        let shared = Arc::new(ServerState::new(scene, settings));
        Ok(Self { engine: Engine::new(Arc::clone(&shared))?, shared })
    }

    /// Serves until `stop` completes, then sends the viewers away and waits for them to leave.
    pub async fn run(
        self,
        listener: TcpListener,
        access: Access,
        stop: impl Future<Output = ()>,
    ) -> Result<(), ServeError> {
        let Self { shared, engine } = self;
        listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let spectators = shared.settings.broadcast.map_or(0, |_| shared.settings.max_spectators);
        let connections =
            http::connections::Connections::new(shared.settings.max_viewers + spectators);
        let router = routes::router(
            Arc::clone(&shared),
            access,
            http::still_queue::StillQueue::start(&shared.settings)?,
        );
        let mut engine = tokio::task::spawn_blocking(move || engine.run());
        let outcome = tokio::select! {
            () = stop => Ok(()),
            _ = &mut engine => Err(ServeError::EngineStopped),
            never = connections.accept(listener, router) => match never {},
        };
        tracing::info!("draining");
        shared.close();
        connections.drain().await;
        outcome
    }
}
