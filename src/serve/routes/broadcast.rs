//! `GET /broadcast.mp4`: the broadcast, for media players and relays.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{Html, IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::film;
use crate::codec::mp4::Timeline;
use crate::serve::http::app_state::AppState;
use crate::serve::page;
use crate::serve::state::backlog::SharedFrame;
use crate::serve::state::spectator::Spectator;
use crate::serve::wire::refusal::Refusal;

/// Lends a sample's data to a response.
struct SharedData(Arc<SharedFrame>);

impl AsRef<[u8]> for SharedData {
    fn as_ref(&self) -> &[u8] {
        &self.0.sample.data
    }
}

pub(crate) async fn watch(
    State(AppState { shared, .. }): State<AppState>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    // A browser's own player waits for a buffer's worth of bytes, which can take minutes.
    let is_opened =
        headers.get(header::ACCEPT).is_some_and(|it| it.as_bytes().starts_with(b"text/html"));
    if is_opened && shared.settings.broadcast.is_some() {
        return Ok(Html(page::BROADCAST).into_response());
    }
    let spectator = Spectator::admit(&shared).map_err(|why| shared.refuse(why))?;
    let start = (spectator, Timeline::default());
    // The next is asked for only when the socket has room.
    let fragments = stream::unfold(start, |(mut spectator, mut timeline)| async move {
        let frame = spectator.next_frame(true).await.ok()?;
        let headers = timeline.headers_for(&frame.sample).map(Bytes::from);
        let fragment = [headers, Ok(Bytes::from_owner(SharedData(frame)))];
        Some((stream::iter(fragment), (spectator, timeline)))
    });
    Ok(film::live_video(Body::from_stream(fragments.flatten())))
}
