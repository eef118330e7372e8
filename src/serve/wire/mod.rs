//! What clients and the server say to each other, and the limits on it.

pub(super) mod limits;
pub(super) mod protocol;
pub(super) mod refusal;
