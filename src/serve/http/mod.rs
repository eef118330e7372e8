//! What all routes build on: connections, guards and queries.

pub(super) mod access;
pub(super) mod app_state;
pub(super) mod connections;
pub(super) mod still_queue;
pub(super) mod view_query;
