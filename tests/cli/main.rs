//! The `lightwire` command, as a user meets it.

mod catalogue;
mod console;
mod doctor;
mod encode;
mod errors;
mod inputs;
mod outputs;
mod portability;
mod profile;
mod support;
