//! `GET /stream.mp4`: the scene's camera path, round and round, for media players.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use super::app_state::Site;
use super::guest::Guest;
use super::protocol::{Size, ViewChange};
use super::refusal::Refusal;
use super::room::Room;
use super::seat::{Audience, Delivery};

#[derive(Deserialize)]
pub(super) struct FilmQuery {
    size: Option<String>,
}

pub(super) async fn play(
    State(Site { room, .. }): State<Site>,
    Query(query): Query<FilmQuery>,
) -> Result<Response, Refusal> {
    let guest = admit(&room, &query).map_err(|why| room.refuse(why))?;
    let fragments = futures_util::stream::unfold((guest, room), |(mut guest, room)| async move {
        let fragment = next_fragment(&mut guest).await.map_err(|why| room.refuse(why)).ok()?;
        Some((Ok::<_, std::convert::Infallible>(fragment), (guest, room)))
    });
    Ok(live_video(Body::from_stream(fragments)))
}

pub(super) fn live_video(body: Body) -> Response {
    // The second header keeps nginx from collecting the stream.
    let headers = [(header::CONTENT_TYPE.as_str(), "video/mp4"), ("x-accel-buffering", "no")];
    (headers, body).into_response()
}

fn admit(room: &Arc<Room>, query: &FilmQuery) -> Result<Guest, Refusal> {
    let size = query.size.as_deref().map(str::parse::<Size>).transpose()?;
    let view = ViewChange { size, tour: Some(true), adapt: Some(false), ..ViewChange::default() };
    Guest::admit(room, Audience::Player, &view)
}

/// This is asked for only when the socket has room, which stands in for an acknowledgement.
async fn next_fragment(guest: &mut Guest) -> Result<Vec<u8>, Refusal> {
    loop {
        return match guest.receive().await {
            Delivery::Frame(frame) => guest.acknowledge(frame.header.frame).map(|()| frame.video),
            Delivery::Dismissal(refusal) => Err(refusal),
            _ => continue,
        };
    }
}
