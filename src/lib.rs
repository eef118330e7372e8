//! Lightwire lights a 3D scene with lightcuts and streams it as H.264, with renderer and encoder
//! coupled.

#![deny(missing_docs)]

mod atomic_file;
mod cli;
mod codec;
mod coupling;
mod gpu;
mod scene;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use codec::{Backend, CodecError, MotionSource, Packet, Profile, Rate};
pub use gpu::{Gpu, GpuError, GpuOptions};
pub use scene::{Camera, Scene, SceneError};
