//! What the server accepts of a client.

pub(super) const VERSION: u32 = 1;
pub(super) const MAX_MESSAGE_BYTES: usize = 4096;
pub(super) const MAX_MESSAGES_PER_SECOND: u32 = 1000;
pub(super) const MAX_PATCH_BYTES: usize = 64 << 20;
pub(super) const PATCHES_PER_SECOND: u32 = 1000;
pub(super) const PICKS_PER_SECOND: u32 = 60;
pub(super) const MAX_PICKS_IN_FLIGHT: usize = 16;
