//! What every HTTP handler is given.

use std::sync::Arc;

use super::access::Access;
use super::room::Room;
use super::still_queue::Stills;

#[derive(Clone)]
pub(super) struct Site {
    pub room: Arc<Room>,
    pub access: Arc<Access>,
    pub stills: Arc<Stills>,
}
