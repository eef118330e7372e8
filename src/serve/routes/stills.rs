//! `GET /still.png`.

use std::collections::BTreeMap;

use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};

use crate::serve::devices::placement::Device;
use crate::serve::devices::resolution::MAX_SIDE;
use crate::serve::http::app_state::AppState;
use crate::serve::http::still_queue::StillQueue;
use crate::serve::http::view_query::Parameters;
use crate::serve::state::server_state::ServerState;
use crate::serve::wire::refusal::Refusal;

async fn render(
    shared: &ServerState,
    stills: &StillQueue,
    query: Parameters,
) -> Result<Vec<u8>, Refusal> {
    let view = query.view(shared, &[])?;
    let ([width, height], [most_across, most_down]) = (view.size, shared.settings.stream.size);
    if width.max(height) > MAX_SIDE || width * height > most_across * most_down {
        return Err(Refusal::Message(format!(
            "a still may have the pixels of {most_across}x{most_down} and sides of {MAX_SIDE}, \
             not {width}x{height}; --max-size sets the first"
        )));
    }
    let gpu = shared.slot.stage(Device::Main).map(|stage| stage.gpu().clone());
    stills.render(shared.slot.scene(), gpu, view).await
}

pub(crate) async fn answer(
    State(AppState { shared, stills, .. }): State<AppState>,
    Query(query): Query<BTreeMap<String, String>>,
) -> Result<Response, Refusal> {
    let png =
        render(&shared, &stills, Parameters(query)).await.map_err(|why| shared.refuse(why))?;
    Ok(([(header::CONTENT_TYPE, "image/png")], png).into_response())
}
