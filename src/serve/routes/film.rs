//! `GET /stream.mp4`: the scene's camera path, round and round, for media players.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use crate::serve::http::app_state::AppState;
use crate::serve::state::server_state::ServerState;
use crate::serve::state::session::{Outgoing, SessionKind};
use crate::serve::state::session_handle::SessionHandle;
use crate::serve::wire::protocol::{Size, ViewChange};
use crate::serve::wire::refusal::Refusal;

#[derive(Deserialize)]
pub(crate) struct FilmQuery {
    size: Option<String>,
}

pub(crate) async fn play(
    State(AppState { shared, .. }): State<AppState>,
    Query(query): Query<FilmQuery>,
) -> Result<Response, Refusal> {
    let handle = admit(&shared, &query).map_err(|why| shared.refuse(why))?;
    let fragments =
        futures_util::stream::unfold((handle, shared), |(mut handle, shared)| async move {
            let fragment =
                next_fragment(&mut handle).await.map_err(|why| shared.refuse(why)).ok()?;
            Some((Ok::<_, std::convert::Infallible>(fragment), (handle, shared)))
        });
    Ok(live_video(Body::from_stream(fragments)))
}

pub(crate) fn live_video(body: Body) -> Response {
    // The second header keeps nginx from collecting the stream.
    let headers = [(header::CONTENT_TYPE.as_str(), "video/mp4"), ("x-accel-buffering", "no")];
    (headers, body).into_response()
}

fn admit(shared: &Arc<ServerState>, query: &FilmQuery) -> Result<SessionHandle, Refusal> {
    let size = query.size.as_deref().map(str::parse::<Size>).transpose()?;
    let view = ViewChange { size, tour: Some(true), adapt: Some(false), ..ViewChange::default() };
    SessionHandle::admit(shared, SessionKind::Player, &view)
}

/// This is asked for only when the socket has room, which stands in for an acknowledgement.
async fn next_fragment(handle: &mut SessionHandle) -> Result<Vec<u8>, Refusal> {
    loop {
        return match handle.receive().await {
            Outgoing::Frame(frame) => handle.acknowledge(frame.header.frame).map(|()| frame.video),
            Outgoing::Close(refusal) => Err(refusal),
            _ => continue,
        };
    }
}
