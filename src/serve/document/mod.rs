//! The scene as JSON: what `GET /scene` gives, and `PATCH /scene` takes any part of.

mod fields;
mod reading;
mod writing;

pub(crate) use reading::parse;
#[cfg(feature = "python")]
pub(crate) use reading::{light, material};
pub(super) use writing::{Selection, describe, extras};

const PARTS: [&str; 6] = ["objects", "lights", "materials", "sky", "exposure", "sections"];
