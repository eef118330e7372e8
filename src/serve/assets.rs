//! The scene as layered clients download it.

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::routes::Site;

pub(super) struct Assets {
    /// Tells a client that reconnects whether it has these already.
    pub id: String,
    bytes: Bytes,
}

impl Assets {
    pub fn new(bytes: Vec<u8>) -> Self {
        tracing::info!(bytes = bytes.len(), "packed the scene for layered clients");
        let id = format!("{:08x}-{:x}", crc32fast::hash(&bytes), bytes.len());
        Self { id, bytes: bytes.into() }
    }
}

pub(super) async fn download(State(site): State<Site>) -> Response {
    match site.room.assets.get() {
        Some(assets) => {
            ([(header::CONTENT_TYPE, "application/zlib")], assets.bytes.clone()).into_response()
        }
        None => (StatusCode::NOT_FOUND, "this server runs without --layered\n").into_response(),
    }
}
