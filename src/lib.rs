//! Lightwire lights a 3D scene with lightcuts and streams it as H.264, with renderer and encoder
//! coupled.

#![deny(missing_docs)]

mod atomic_file;
pub mod btf;
mod cli;
mod codec;
mod coupling;
mod error;
mod gpu;
mod layers;
mod perception;
mod render;
mod scene;
mod serve;
mod stream;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use codec::{Backend, CodecError, MotionSource, Packet, Profile, Rate};
pub use error::Error;
pub use gpu::{Gpu, GpuError, GpuOptions};
pub use perception::{Threshold, ThresholdError};
pub use render::{Indirect, Lighting, Map, ToneMap};
pub use scene::{Camera, Scene, SceneError};
pub use stream::{Stage, Stream, StreamSettings};
