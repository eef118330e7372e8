//! Lightwire lights a 3D scene with lightcuts and streams it as H.264, with renderer and encoder
//! coupled.
//!
//! Open a [`Gpu`], load a [`Scene`], light it on a [`Stage`], and ask a [`Stream`] for one
//! [`Packet`] per frame. Any number of streams can view one stage, and a [`Patch`] changes it while
//! they do. A [`SceneBuilder`] makes scenes in code, and a [`Sensor`] gives pictures, depth and masks
//! as arrays. [`btf`] scores and compresses measured materials, and a [`VideoEncoder`] encodes
//! another renderer's textures.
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
//!
//! # Features
//!
//! All but the last are on by default. Without any, the library is [`VideoEncoder`] alone.
//!
//! - `render`: scenes and their loaders, [`Stage`], [`Stream`] and [`Sensor`].
//! - `basis`, `draco`, `meshopt`: glTF's compressed textures and meshes.
//! - `btf`: measured materials, in scenes and as [`btf`].
//! - `nvenc`: NVIDIA's hardware encoder.
//! - `cli`: the `lightwire` command with its web server. It turns on all of the above.
//! - `python`: the Python package's extension module, for maturin.

#![deny(missing_docs)]
// They panic when their stream is full or closed; `cli::console` does not.
#![cfg_attr(not(test), warn(clippy::print_stdout, clippy::print_stderr))]
// The full build finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "render")]
mod atomic_file;
#[cfg(feature = "btf")]
pub mod btf;
#[cfg(feature = "cli")]
mod cli;
mod codec;
mod coupling;
mod error;
mod gpu;
#[cfg(feature = "render")]
mod input_guard;
#[cfg(feature = "render")]
mod layers;
#[cfg(test)]
#[path = "../tests/support/psnr.rs"]
mod likeness;
#[cfg(feature = "render")]
mod part_files;
mod perception;
mod printable;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "render")]
mod render;
#[cfg(feature = "render")]
mod scene;
#[cfg(feature = "render")]
mod scene_error;
#[cfg(feature = "cli")]
mod serve;
#[cfg(feature = "render")]
mod stream;
mod video;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use codec::{
    Backend, CodecError, Content, MotionSource, Packet, PixelFormat, Profile, Rate, RawLayout,
};
pub use error::Error;
/// The version of glam whose vectors the library takes and gives.
pub use glam;
pub use gpu::{Gpu, GpuError, GpuOptions, Rays};
#[cfg(feature = "render")]
pub use perception::{Threshold, ThresholdError};
#[cfg(feature = "render")]
pub use render::{Indirect, Lighting, Map, ToneMap};
#[cfg(feature = "render")]
pub use scene::{
    Background, Camera, LightProperties, MaterialProperties, Mesh, Model, ObjectFacts,
    ObjectProperties, Patch, Projection, Scene, SceneBuilder, SceneError, Section, SkyProperties,
};
#[cfg(feature = "render")]
#[doc(hidden)]
pub use stream::KernelTimer;
#[cfg(feature = "render")]
pub use stream::{
    Capture, DeviceCapture, Frame, FrameStats, Output, Pick, Picture, Sensor, SensorSettings,
    Stage, Stream, StreamSettings,
};
pub use video::{VideoEncoder, VideoFrame, VideoSettings};
/// The version of wgpu whose devices and textures the library takes and gives.
pub use wgpu;
