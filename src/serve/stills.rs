//! `GET /still.png`.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::app_state::Site;
use super::refusal::Refusal;
use super::resolution::MAX_SIDE;
use super::room::Room;
use super::still_queue::Stills;
use super::view_query::Parameters;

async fn render(room: &Room, stills: &Stills, query: Parameters) -> Result<Vec<u8>, Refusal> {
    let view = query.view(room, &[])?;
    let ([width, height], [most_across, most_down]) = (view.size, room.settings.stream.size);
    if width.max(height) > MAX_SIDE || width * height > most_across * most_down {
        return Err(Refusal::Message(format!(
            "a still may have the pixels of {most_across}x{most_down} and sides of {MAX_SIDE}, \
             not {width}x{height}; --max-size sets the first"
        )));
    }
    stills.render(Arc::clone(&room.slot.scene().scene), view).await
}

pub(super) async fn answer(
    State(Site { room, stills, .. }): State<Site>,
    Query(query): Query<BTreeMap<String, String>>,
) -> Result<Response, Refusal> {
    let png = render(&room, &stills, Parameters(query)).await.map_err(|why| room.refuse(why))?;
    Ok(([(header::CONTENT_TYPE, "image/png")], png).into_response())
}
