//! The encoder against ffmpeg, h264-reader and analytic answers.

pub(crate) mod clips;
mod containers;
mod decisions;
mod exactness;
pub(crate) mod ffmpeg;
mod interface;
mod rates;
pub(super) mod rig;
mod structure;
