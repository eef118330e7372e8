//! Packs the scene for layered clients, and answers `GET /layers`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::gpu::lock;
use crate::serve::http::app_state::AppState;
use crate::serve::state::asset_store::Assets;
use crate::serve::state::server_state::ServerState;
use crate::serve::state::session::Outgoing;
use crate::{Error, Stage};

/// Packs the scene as it is now, and tells the viewers if theirs is out of date.
pub(crate) fn pack(shared: &ServerState, stage: &Stage) -> Result<(), Error> {
    let (bytes, edition) = stage.layer_assets(shared.settings.stream.tone_map)?;
    tracing::info!(bytes = bytes.len(), "packed the scene for layered clients");
    let id = format!("{:08x}-{:x}", crc32fast::hash(&bytes), bytes.len());
    let assets = Arc::new(Assets { id: id.clone(), edition, bytes: bytes.into() });
    if lock(&shared.assets.latest).replace(assets).is_some_and(|old| old.id != id) {
        shared.sessions().iter().for_each(|session| session.deliver(Outgoing::Assets(id.clone())));
    }
    Ok(())
}

/// After a change that records cannot carry, packs the scene again on a thread of its own.
pub(crate) fn refresh(shared: &Arc<ServerState>, stage: &Stage) {
    let is_stale = shared
        .assets
        .latest()
        .is_some_and(|assets| stage.edition().is_some_and(|it| it != assets.edition));
    if is_stale && !shared.assets.is_packing.swap(true, Ordering::AcqRel) {
        let (shared, stage) = (Arc::clone(shared), stage.clone());
        std::thread::spawn(move || {
            let outcome = pack(&shared, &stage);
            shared.assets.is_packing.store(false, Ordering::Release);
            match outcome {
                Ok(()) => shared.wake_all(),
                Err(error) => tracing::error!(%error, "cannot pack the scene for layered clients"),
            }
        });
    }
}

pub(crate) async fn download(State(app): State<AppState>) -> Response {
    match app.shared.assets.latest() {
        Some(assets) => {
            ([(header::CONTENT_TYPE, "application/zlib")], assets.bytes.clone()).into_response()
        }
        None => (StatusCode::NOT_FOUND, "this server runs without --layered\n").into_response(),
    }
}
