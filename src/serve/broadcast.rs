//! `GET /broadcast.mp4`: one rendering of the scene's camera, for all spectators.
//!
//! The latest frames are kept once, and each spectator reads them at its own pace. Nothing is
//! rendered while there is none.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::response::Response;
use futures_util::{StreamExt, stream};
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::app_state::AppState;
use super::backlog::{Backlog, Broadcast};
use super::protocol::{Size, ViewChange};
use super::refusal::Refusal;
use super::server_state::ServerState;
use super::session::{Outgoing, SessionKind};
use super::session_handle::SessionHandle;
use super::{film, lock};
use crate::codec::mp4::{Packager, Sample, Timeline};
use crate::codec::{CodecError, FrameRate};

/// Fills the backlog until the last spectator has left, or the stream fails.
async fn produce(
    shared: Arc<ServerState>,
    mut handle: SessionHandle,
    feed: watch::Sender<Backlog>,
    rate: FrameRate,
) {
    let mut packager = Packager::new(rate);
    let refusal = loop {
        tokio::select! {
            outgoing = handle.receive() => match outgoing {
                Outgoing::Packet(packet) => match packager.sample(&packet) {
                    Ok(sample) => feed.send_modify(|backlog| backlog.push(sample)),
                    Err(error) => break Refusal::Failed(error.to_string()),
                },
                Outgoing::Close(refusal) => break refusal,
                _ => {}
            },
            () = feed.closed() => {
                // Newcomers subscribe under this lock.
                let mut current = lock(&shared.broadcast.feed);
                if feed.is_closed() {
                    *current = None;
                    return;
                }
            }
        }
    };
    shared.refuse(refusal);
    *lock(&shared.broadcast.feed) = None;
}

struct Spectator {
    backlog: watch::Receiver<Backlog>,
    next: Option<u64>,
    timeline: Timeline,
    _place: OwnedSemaphorePermit,
}

/// Lends a sample's data to a response.
struct SharedData(Arc<Sample>);

impl AsRef<[u8]> for SharedData {
    fn as_ref(&self) -> &[u8] {
        &self.0.data
    }
}

impl Spectator {
    fn admit(shared: &Arc<ServerState>) -> Result<Self, Refusal> {
        let size = shared.settings.broadcast.ok_or(Refusal::NoBroadcast)?;
        let Broadcast { places, limit, feed } = &shared.broadcast;
        let full = |_| Refusal::Full("spectators", *limit);
        let place = Arc::clone(places).try_acquire_owned().map_err(full)?;
        let mut feed = lock(feed);
        let backlog = match &*feed {
            Some(feed) => feed.subscribe(),
            None => {
                let rate =
                    FrameRate::new(shared.settings.stream.fps).map_err(crate::Error::from)?;
                let (size, tour, adapt) = (Some(Size(size)), Some(true), Some(false));
                let view = ViewChange { size, tour, adapt, ..ViewChange::default() };
                let handle = SessionHandle::admit(shared, SessionKind::Broadcast, &view)?;
                let (sender, backlog) = watch::channel(Backlog::default());
                *feed = Some(sender.clone());
                tokio::spawn(produce(Arc::clone(shared), handle, sender, rate));
                backlog
            }
        };
        Ok(Self { backlog, next: None, timeline: Timeline::default(), _place: place })
    }

    /// This is asked for only when the socket has room.
    async fn next_fragment(&mut self) -> Option<[Result<Bytes, CodecError>; 2]> {
        loop {
            let sample = self.backlog.borrow_and_update().read(&mut self.next);
            if let Some(sample) = sample {
                let headers = self.timeline.headers_for(&sample).map(Bytes::from);
                return Some([headers, Ok(Bytes::from_owner(SharedData(sample)))]);
            }
            self.backlog.changed().await.ok()?;
        }
    }
}

pub(super) async fn watch(
    State(AppState { shared, .. }): State<AppState>,
) -> Result<Response, Refusal> {
    let spectator = Spectator::admit(&shared).map_err(|why| shared.refuse(why))?;
    let fragments = stream::unfold(spectator, |mut spectator| async move {
        Some((stream::iter(spectator.next_fragment().await?), spectator))
    });
    Ok(film::live_video(Body::from_stream(fragments.flatten())))
}
