//! How viewers share the devices: who renders where, when, and at what size.

pub(super) mod clock;
pub(super) mod fairness;
pub(super) mod placement;
pub(super) mod resolution;
pub(super) mod schedule;
pub(super) mod scheduler;
pub(super) mod stage_slot;
