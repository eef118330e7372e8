//! One rendering of the scene's camera, and each spectator's place in it.
//!
//! The latest frames are kept once, and each spectator reads them at its own pace. Nothing is
//! rendered while there is none.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{OwnedSemaphorePermit, watch};

use super::backlog::{Backlog, Broadcast, SharedFrame};
use super::server_state::ServerState;
use super::session::{Outgoing, SessionKind};
use super::session_handle::SessionHandle;
use crate::Error;
use crate::codec::mp4::Packager;
use crate::codec::{CodecError, FrameRate};
use crate::gpu::lock;
use crate::serve::wire::protocol::{Size, ViewChange};
use crate::serve::wire::refusal::Refusal;

async fn fill(
    feed: &watch::Sender<Backlog>,
    handle: &mut SessionHandle,
    fps: f64,
) -> Result<Infallible, Refusal> {
    let mut packager = Packager::new(FrameRate::new(fps).map_err(Error::from)?);
    let mut latest_stream = None;
    loop {
        match handle.receive().await {
            Outgoing::Packet { packet, stream, revision } => {
                latest_stream = stream.map(Arc::from).or(latest_stream);
                let unannounced = CodecError::Order("the stream was not announced");
                let stream = latest_stream.clone().ok_or(Error::from(unannounced))?;
                let sample = packager.sample(&packet).map_err(Error::from)?;
                let frame = SharedFrame { packet, sample, stream, revision, made: Instant::now() };
                feed.send_modify(|backlog| backlog.push(frame));
            }
            Outgoing::Close(refusal) => return Err(refusal),
            _ => {}
        }
    }
}

/// Fills the backlog until the last spectator has left, or the stream fails.
async fn produce(
    shared: Arc<ServerState>,
    mut handle: SessionHandle,
    feed: watch::Sender<Backlog>,
) {
    let deserted = async {
        loop {
            feed.closed().await;
            // Newcomers subscribe under this lock.
            if lock(&shared.broadcast.feed).take_if(|feed| feed.is_closed()).is_some() {
                break;
            }
        }
    };
    tokio::select! {
        () = deserted => {}
        Err(refusal) = fill(&feed, &mut handle, shared.settings.stream.fps) => {
            *lock(&shared.broadcast.feed) = None;
            feed.send_modify(|backlog| backlog.end = Some(shared.refuse(refusal)));
        }
    }
}

pub(crate) struct Spectator {
    backlog: watch::Receiver<Backlog>,
    next: Option<u64>,
    _place: OwnedSemaphorePermit,
}

impl Spectator {
    pub fn admit(shared: &Arc<ServerState>) -> Result<Self, Refusal> {
        let size = shared.settings.broadcast.ok_or(Refusal::NoBroadcast)?;
        let Broadcast { places, limit, feed } = &shared.broadcast;
        let full = |_| Refusal::Full("spectators", *limit);
        let place = Arc::clone(places).try_acquire_owned().map_err(full)?;
        let mut feed = lock(feed);
        let backlog = match &*feed {
            Some(feed) => feed.subscribe(),
            None => {
                let (size, tour, adapt) = (Some(Size(size)), Some(true), Some(false));
                let view = ViewChange { size, tour, adapt, ..ViewChange::default() };
                let handle = SessionHandle::admit(shared, SessionKind::Broadcast, &view)?;
                let (sender, backlog) = watch::channel(Backlog::default());
                *feed = Some(sender.clone());
                tokio::spawn(produce(Arc::clone(shared), handle, sender));
                backlog
            }
        };
        Ok(Self { backlog, next: None, _place: place })
    }

    /// Without room it waits only for the broadcast's end. Dropping the call loses no frame.
    pub async fn next_frame(&mut self, has_room: bool) -> Result<Arc<SharedFrame>, Refusal> {
        loop {
            {
                let backlog = self.backlog.borrow_and_update();
                backlog.end.clone().map_or(Ok(()), Err)?;
                if has_room && let Some(frame) = backlog.read(&mut self.next) {
                    return Ok(frame);
                }
            }
            self.backlog.changed().await.map_err(|_| Refusal::Draining)?;
        }
    }
}
