//! What the server accepts of a client.

pub(crate) const VERSION: u32 = 1;
pub(crate) const MAX_MESSAGE_BYTES: usize = 4096;
pub(crate) const MAX_MESSAGES_PER_SECOND: u32 = 1000;
pub(crate) const MAX_PATCH_BYTES: usize = 64 << 20;
pub(crate) const PATCHES_PER_SECOND: u32 = 1000;
pub(crate) const PICKS_PER_SECOND: u32 = 60;
pub(crate) const MAX_PICKS_IN_FLIGHT: usize = 16;
