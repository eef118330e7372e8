//! What clients and the server say to each other.

pub(super) mod protocol;
pub(super) mod refusal;
