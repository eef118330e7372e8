//! Lightwire lights a 3D scene with lightcuts and streams it as H.264, with renderer and encoder
//! coupled.
//!
//! Open a [`Gpu`], load a [`Scene`], light it on a [`Stage`], and ask a [`Stream`] for one
//! [`Packet`] per frame. Any number of streams can view one stage, and a [`Patch`] changes it while
//! they do. A [`SceneBuilder`] makes scenes in code. [`btf`] scores and compresses
//! measured materials, and a [`VideoEncoder`] encodes another renderer's textures.
//!
//! ```no_run
//! use lightwire::{Gpu, GpuOptions, Lighting, Rate, Scene, Stage, Stream, StreamSettings};
//!
//! let gpu = Gpu::open(&GpuOptions::default())?;
//! let stage = Stage::new(&gpu, Scene::load("model.glb")?, &Lighting::default())?;
//! let mut settings = StreamSettings::new(1280, 720);
//! settings.rate = Rate::Constant(4_000_000);
//! let mut stream = Stream::new(&stage, &settings)?;
//!
//! let mut film = Vec::new();
//! for frame in 0..120 {
//!     let seconds = f64::from(frame) / settings.fps;
//!     film.extend(stream.frame(&stage.scene().camera(seconds), seconds)?.data);
//! }
//! std::fs::write("film.h264", film)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod atomic_file;
pub mod btf;
mod cli;
mod codec;
mod coupling;
mod error;
mod gpu;
mod layers;
#[cfg(test)]
#[path = "../tests/support/psnr.rs"]
mod likeness;
mod perception;
mod render;
mod scene;
mod serve;
mod stream;
mod video;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use codec::{Backend, CodecError, MotionSource, Packet, Profile, Rate};
pub use error::Error;
/// The version of glam whose vectors the library takes and gives.
pub use glam;
pub use gpu::{Gpu, GpuError, GpuOptions, Rays};
pub use perception::{Threshold, ThresholdError};
pub use render::{Indirect, Lighting, Map, ToneMap};
pub use scene::{
    Camera, LightProperties, MaterialProperties, Mesh, Model, ObjectProperties, Patch, Scene,
    SceneBuilder, SceneError,
};
#[doc(hidden)]
pub use stream::KernelTimer;
pub use stream::{Frame, FrameStats, Pick, Picture, Stage, Stream, StreamSettings};
pub use video::{VideoEncoder, VideoSettings};
/// The version of wgpu whose devices and textures the library takes and gives.
pub use wgpu;
