//! The `lightwire` command, as a user meets it.

mod encode;
mod errors;
mod outputs;
mod portability;
mod profile;
mod support;
