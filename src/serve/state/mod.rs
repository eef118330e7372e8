//! What the transports and the viewers' threads share.

pub(super) mod asset_store;
pub(super) mod backlog;
pub(super) mod collision;
pub(super) mod link;
pub(super) mod metrics;
pub(super) mod pick_queue;
pub(super) mod rate_limiter;
pub(super) mod relay;
pub(super) mod server_state;
pub(super) mod session;
pub(super) mod session_handle;
pub(super) mod spectator;
