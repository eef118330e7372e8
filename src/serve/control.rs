//! `GET /scene` and `PATCH /scene`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde_json::{Value, json};

use super::app_state::AppState;
use super::document;
use super::limits::MAX_PATCH_BYTES;
use super::protocol::to_json;
use super::refusal::Refusal;
use super::server_state::ServerState;
use crate::render::Update;

const BODY_TIMEOUT: Duration = Duration::from_secs(10);
/// So much of an overlong body is read, since unread data would reset the connection and lose the answer.
const MAX_DRAINED_BYTES: usize = 32 * MAX_PATCH_BYTES;

pub(super) fn json_response(value: &impl serde::Serialize) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], to_json(value) + "\n").into_response()
}

/// Runs work that may wait for the device or for a lock.
pub(super) async fn blocking<T: Send + 'static>(
    shared: &Arc<ServerState>,
    work: impl FnOnce(&ServerState) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let shared = Arc::clone(shared);
    let outcome = tokio::task::spawn_blocking(move || work(&shared)).await;
    outcome.map_err(|error| Refusal::Failed(error.to_string()))?
}

pub(super) async fn describe(
    State(AppState { shared, .. }): State<AppState>,
) -> Result<Response, Refusal> {
    shared.patches.await_turn().await.map_err(|why| shared.refuse(why))?;
    let describe = |shared: &ServerState| {
        Ok(document::describe(&shared.slot.scene(), shared.scheduler.seconds()))
    };
    Ok(json_response(&blocking(&shared, describe).await?))
}

async fn read(body: Body) -> Result<Vec<u8>, Refusal> {
    let (mut chunks, mut bytes, mut length) = (body.into_data_stream(), Vec::new(), 0);
    while let Some(chunk) = chunks.next().await.filter(|_| length < MAX_DRAINED_BYTES) {
        let chunk = chunk.map_err(|error| Refusal::Message(error.to_string()))?;
        length += chunk.len();
        if length <= MAX_PATCH_BYTES {
            bytes.extend(chunk);
        }
    }
    if length > MAX_PATCH_BYTES { Err(Refusal::LargePatch) } else { Ok(bytes) }
}

fn apply(shared: &ServerState, body: &[u8]) -> Result<u64, Refusal> {
    let started = Instant::now();
    let document: Value = serde_json::from_slice(body)
        .map_err(|error| Refusal::Message(format!("the body is not JSON: {error}")))?;
    let patch = document::parse(&document, &shared.slot.scene()).map_err(Refusal::Value)?;
    let (revision, update) = shared.slot.apply(&patch)?;
    if update != Update::InPlace {
        tracing::info!(?update, seconds = started.elapsed().as_secs_f32(), "changed the scene");
    }
    shared.wake_all();
    Ok(revision)
}

/// The answer comes once every frame that begins shows the patch.
pub(super) async fn patch(
    State(AppState { shared, .. }): State<AppState>,
    body: Body,
) -> Result<Response, Refusal> {
    let outcome = async {
        let body = tokio::time::timeout(BODY_TIMEOUT, read(body)).await;
        let body =
            body.map_err(|_| Refusal::Message("the body did not arrive in time".into()))??;
        shared.patches.await_turn().await?;
        blocking(&shared, move |shared| apply(shared, &body)).await
    };
    let revision = outcome.await.map_err(|why| shared.refuse(why))?;
    Ok(json_response(&json!({ "revision": revision })))
}
