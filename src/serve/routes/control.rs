//! `GET /scene`, and patches: as `PATCH /scene`, or one after the other through `/scene/ws`.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde_json::json;
use serde_json::value::RawValue;
use tokio::time::timeout;

use crate::serve::document::{self, Selection};
use crate::serve::http::app_state::AppState;
use crate::serve::http::connections::Connection;
use crate::serve::limits::MAX_PATCH_BYTES;
use crate::serve::state::server_state::ServerState;
use crate::serve::wire::protocol::to_json;
use crate::serve::wire::refusal::Refusal;

/// For a body to arrive, and for an answer to be taken.
const TIMEOUT: Duration = Duration::from_secs(30);
/// So much of an overlong body is read, since unread data would reset the connection and lose the answer.
const MAX_DRAINED_BYTES: usize = 4 * MAX_PATCH_BYTES;
/// How long a socket waits when other clients have used up the turns.
const BACK_OFF: Duration = Duration::from_millis(20);

pub(crate) fn json_response(value: &impl serde::Serialize) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], to_json(value) + "\n").into_response()
}

/// Runs work that may wait for the device or for a lock.
pub(crate) async fn blocking<T: Send + 'static>(
    shared: &Arc<ServerState>,
    work: impl FnOnce(&ServerState) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let shared = Arc::clone(shared);
    let outcome = tokio::task::spawn_blocking(move || work(&shared)).await;
    outcome.map_err(|error| Refusal::Failed(error.to_string()))?
}

pub(crate) async fn describe(
    State(AppState { shared, .. }): State<AppState>,
    Query(query): Query<BTreeMap<String, String>>,
) -> Result<Response, Refusal> {
    let outcome = async {
        let selection = Selection::of(query).map_err(Refusal::Message)?;
        shared.patches.await_turn().await?;
        let describe = move |shared: &ServerState| {
            let document =
                document::describe(&shared.slot.scene(), &selection, shared.scheduler.seconds());
            Ok(json_response(&document.map_err(Refusal::Value)?))
        };
        blocking(&shared, describe).await
    };
    outcome.await.map_err(|why| shared.refuse(why))
}

async fn read(body: Body) -> Result<Bytes, Refusal> {
    if body.size_hint().lower() > MAX_DRAINED_BYTES as u64 {
        return Err(Refusal::LargePatch);
    }
    let (mut chunks, mut bytes, mut length) = (body.into_data_stream(), Vec::new(), 0);
    while let Some(chunk) = chunks.next().await.filter(|_| length < MAX_DRAINED_BYTES) {
        let chunk = chunk.map_err(|error| Refusal::Message(error.to_string()))?;
        length += chunk.len();
        if length <= MAX_PATCH_BYTES {
            bytes.extend(chunk);
        }
    }
    if length > MAX_PATCH_BYTES { Err(Refusal::LargePatch) } else { Ok(bytes.into()) }
}

/// Returns the new revision, once every frame that begins shows the patch.
async fn apply(shared: &Arc<ServerState>, body: Bytes) -> Result<u64, Refusal> {
    let apply = move |shared: &ServerState| {
        let json: &RawValue = serde_json::from_slice(&body)
            .map_err(|error| Refusal::Message(format!("the body is not JSON: {error}")))?;
        let revision = shared
            .slot
            .apply(|scene| document::parse(json, scene).map_err(crate::Error::Invalid))?;
        shared.wake_all();
        Ok(revision)
    };
    blocking(shared, apply).await
}

pub(crate) async fn patch(
    State(AppState { shared, .. }): State<AppState>,
    body: Body,
) -> Result<Response, Refusal> {
    let outcome = async {
        let body = timeout(TIMEOUT, read(body)).await;
        let body =
            body.map_err(|_| Refusal::Message("the body did not arrive in time".into()))??;
        shared.patches.await_turn().await?;
        apply(&shared, body).await
    };
    let revision = outcome.await.map_err(|why| shared.refuse(why))?;
    Ok(json_response(&json!({ "revision": revision })))
}

/// Answers each patch in its turn. A client that sends too quickly is slowed, and loses none.
async fn answer_patches(shared: &Arc<ServerState>, socket: &mut WebSocket) -> Result<(), Refusal> {
    while let Some(message) = socket.recv().await {
        let body = match message.map_err(|error| Refusal::Message(error.to_string()))? {
            Message::Text(text) => text.into(),
            Message::Binary(bytes) => bytes,
            _ => continue,
        };
        while shared.patches.await_turn().await.is_err() {
            tokio::time::sleep(BACK_OFF).await;
        }
        let answer = match apply(shared, body).await.map_err(|why| shared.refuse(why)) {
            Ok(revision) => json!({ "revision": revision }),
            Err(why) => json!({ "error": why.to_string(), "code": why.code() }),
        };
        let sent = timeout(TIMEOUT, socket.send(Message::text(to_json(&answer)))).await;
        if sent.map_err(|_| Refusal::Stalled)?.is_err() {
            break;
        }
    }
    Ok(())
}

pub(crate) async fn upgrade(
    State(AppState { shared, .. }): State<AppState>,
    Extension(connection): Extension<Connection>,
    upgrade: WebSocketUpgrade,
) -> Response {
    let serve = async move |mut socket: WebSocket| {
        let outcome = tokio::select! {
            outcome = answer_patches(&shared, &mut socket) => outcome,
            () = connection.clone().out_of_time() => Err(Refusal::Draining),
        };
        if let Err(why) = outcome.map_err(|why| shared.refuse(why)) {
            let close = CloseFrame { code: why.close_code(), reason: why.code().into() };
            // A client that has gone needs no goodbye.
            let _ = timeout(BACK_OFF, socket.send(Message::Close(Some(close)))).await;
        }
    };
    upgrade.max_frame_size(MAX_PATCH_BYTES).max_message_size(MAX_PATCH_BYTES).on_upgrade(serve)
}
