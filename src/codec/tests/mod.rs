//! The encoder against ffmpeg, h264-reader and analytic answers.

mod clips;
mod exactness;
mod ffmpeg;
mod rig;
