//! What every HTTP handler is given.

use std::sync::Arc;

use super::access::Access;
use super::server_state::ServerState;
use super::still_queue::StillQueue;

#[derive(Clone)]
pub(super) struct AppState {
    pub shared: Arc<ServerState>,
    pub access: Arc<Access>,
    pub stills: Arc<StillQueue>,
}
