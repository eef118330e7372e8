//! The latest packing of the scene for layered clients.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use axum::body::Bytes;

use crate::gpu::lock;

pub(crate) struct Assets {
    /// Tells a client that reconnects whether it has these already.
    pub id: String,
    /// That of the tables which they are a copy of.
    pub edition: u64,
    pub bytes: Bytes,
}

/// With `--layered`, it is filled before the first viewer comes.
#[derive(Default)]
pub(crate) struct AssetStore {
    pub latest: Mutex<Option<Arc<Assets>>>,
    pub is_packing: AtomicBool,
}

impl AssetStore {
    pub fn latest(&self) -> Option<Arc<Assets>> {
        lock(&self.latest).clone()
    }
}
