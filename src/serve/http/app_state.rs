//! What every HTTP handler is given.

use std::sync::Arc;

use super::access::Access;
use super::still_queue::StillQueue;
use crate::serve::state::server_state::ServerState;

#[derive(Clone)]
pub(crate) struct AppState {
    pub shared: Arc<ServerState>,
    pub access: Arc<Access>,
    pub stills: Arc<StillQueue>,
}
