//! Accepts TCP connections, bounds their number and their patience, and drains them.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tracing::Instrument;

/// Connections beyond those of viewers and spectators, for pages, probes and clients that have yet to say hello.
const SPARE_CONNECTIONS: usize = 512;
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 32 * 1024;
pub(crate) const DRAIN_TIMEOUT: Duration = Duration::from_secs(3);
/// Of that, a request gets so long to finish before it is answered with 503.
const REQUEST_GRACE: Duration = Duration::from_secs(1);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// A connection counts as open while a clone of this lives, which lets it outlast an upgrade.
#[derive(Clone)]
pub(crate) struct Connection {
    _permit: Arc<OwnedSemaphorePermit>,
    draining: watch::Receiver<bool>,
}

impl Connection {
    /// Completes once a server that is stopping can wait for a request no longer.
    pub async fn out_of_time(mut self) {
        // Without a sender the server has gone already.
        let _ = self.draining.wait_for(|&is_draining| is_draining).await;
        tokio::time::sleep(REQUEST_GRACE).await;
    }
}

pub(crate) struct Connections {
    permits: Arc<Semaphore>,
    limit: usize,
    draining: watch::Sender<bool>,
}

impl Connections {
    pub fn new(max_streams: usize) -> Self {
        let limit = max_streams + SPARE_CONNECTIONS;
        Self {
            permits: Arc::new(Semaphore::new(limit)),
            limit,
            draining: watch::Sender::new(false),
        }
    }

    /// At the limit, new connections wait in the system's queue.
    pub async fn accept(&self, listener: TcpListener, router: Router) -> Infallible {
        loop {
            let permit = Arc::clone(&self.permits).acquire_owned().await.expect("never closed");
            match listener.accept().await {
                Ok((socket, peer)) => self.spawn(socket, peer, permit, router.clone()),
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    tokio::time::sleep(ACCEPT_RETRY).await;
                }
            }
        }
    }

    fn spawn(
        &self,
        socket: TcpStream,
        peer: SocketAddr,
        permit: OwnedSemaphorePermit,
        router: Router,
    ) {
        if let Err(error) = tune(&socket) {
            tracing::debug!(%error, "cannot set a socket's options");
        }
        let mut draining = self.draining.subscribe();
        let handle = Connection { _permit: Arc::new(permit), draining: draining.clone() };
        let router = router.layer(Extension(handle));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIMEOUT)
            .max_buf_size(MAX_HEADER_BYTES)
            .serve_connection(TokioIo::new(socket), TowerToHyperService::new(router))
            .with_upgrades();
        let serve = async move {
            let mut connection = std::pin::pin!(connection);
            let outcome = tokio::select! {
                outcome = &mut connection => outcome,
                _ = draining.changed() => {
                    connection.as_mut().graceful_shutdown();
                    connection.await
                }
            };
            if let Err(error) = outcome {
                tracing::debug!(%error, "connection ended");
            }
        };
        tokio::spawn(serve.instrument(tracing::info_span!("client", %peer)));
    }

    /// Lets responses finish and goodbyes arrive, but waits for no straggler.
    pub async fn drain(&self) {
        self.draining.send_replace(true);
        let all_closed = self.permits.acquire_many(self.limit as u32);
        if tokio::time::timeout(DRAIN_TIMEOUT, all_closed).await.is_err() {
            tracing::warn!("closing connections that did not finish in time");
        }
    }
}

fn tune(socket: &TcpStream) -> std::io::Result<()> {
    // Otherwise a peer that stops reading a response holds its connection for ever.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(socket)
        .set_tcp_user_timeout(Some(2 * crate::serve::state::link::CLIENT_TIMEOUT))?;
    // Otherwise megabytes of video wait in the kernel before a slow client is noticed.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(socket).set_tcp_notsent_lowat(16 * 1024)?;
    socket.set_nodelay(true)
}
