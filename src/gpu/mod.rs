//! The device, kernel loading, binding by name, timestamps and read-back. Knows no rendering.
//!
//! Set-up code loads a [`Kernel`] and binds resources to it once, which gives a [`Dispatch`].
//! A frame records dispatches into [`Commands`], submits them and waits once.

mod adapter;
mod commands;
mod device;
mod error;
mod export;
mod external;
mod faults;
mod health;
mod kernel;
mod link;
mod meter;
mod program;
mod queue;
mod raster;
mod ray_queries;
mod reflect;
mod resources;
mod scope;
mod specialize;
mod storage_loads;
mod table;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod translation_tests;

pub(crate) use commands::{Commands, Submission};
pub(crate) use device::{Counts, lock};
pub use device::{Gpu, GpuOptions};
pub use error::GpuError;
pub(crate) use export::KernelSource;
pub(crate) use external::ExportedMemory;
pub(crate) use health::silence_caught_panics;
pub(crate) use kernel::{Binding, Dispatch, Kernel};
pub(crate) use meter::PassTime;
pub(crate) use queue::QueueCounter;
pub(crate) use raster::{Draw, RasterPass, RasterState};
pub use ray_queries::Rays;
pub(crate) use ray_queries::{AccelerationStructure, TriangleRun};
pub(crate) use resources::{
    Buffer, Readback, Resource, Texture, Uniform, UniformStruct, uniform_struct,
};
pub(crate) use scope::Scope;
pub(crate) use table::table_extent;
pub(crate) use wgpu::TextureFormat as Format;
