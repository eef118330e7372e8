//! `GET /pick`, and a viewer's picks in its own view.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::response::Response;
use glam::DVec2;

use super::control::{blocking, json_response};
use crate::serve::devices::placement::Device;
use crate::serve::http::app_state::AppState;
use crate::serve::http::view_query::{Parameters, ViewQuery};
use crate::serve::state::server_state::ServerState;
use crate::serve::wire::protocol::Picked;
use crate::serve::wire::refusal::Refusal;

pub(crate) async fn pick(
    shared: &Arc<ServerState>,
    view: ViewQuery,
    at: DVec2,
) -> Result<Picked, Refusal> {
    if let Some((key, value)) =
        ["x", "y"].into_iter().zip(at.to_array()).find(|it| !(0.0..=1.0).contains(&it.1))
    {
        return Err(Refusal::Message(format!("`{key}` must be from 0 to 1, not {value}")));
    }
    let _turn = shared.picks.await_turn().await?;
    blocking(shared, move |shared| {
        let stage = shared.slot.stage(Device::Main);
        let stage = stage.ok_or(Refusal::Failed("the GPU was lost".to_owned()))?;
        Ok(stage.pick(&view.camera, view.seconds, view.size, at.as_vec2())?.into())
    })
    .await
}

pub(crate) async fn answer(
    State(AppState { shared, .. }): State<AppState>,
    Query(query): Query<BTreeMap<String, String>>,
) -> Result<Response, Refusal> {
    let query = Parameters(query);
    let share = |key: &str| {
        let missing = || Refusal::Message(format!("`{key}` is missing; it runs from 0 to 1"));
        query.numbers(key)?.map(|[share]| share).ok_or_else(missing)
    };
    let outcome = async {
        pick(&shared, query.view(&shared, &["x", "y"])?, DVec2::new(share("x")?, share("y")?)).await
    };
    Ok(json_response(&outcome.await.map_err(|why| shared.refuse(why))?))
}
