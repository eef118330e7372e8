//! The encoder against ffmpeg, h264-reader and analytic answers.

pub(super) mod clips;
mod containers;
mod decisions;
mod exactness;
mod ffmpeg;
mod interface;
mod rates;
pub(super) mod rig;
mod structure;
