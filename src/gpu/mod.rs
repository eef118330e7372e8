//! The device, kernel loading, binding by name, timestamps and read-back. Knows no rendering.
//!
//! Set-up code loads a [`Kernel`] and binds resources to it once, which gives a [`Dispatch`].
//! A frame records dispatches into [`Commands`], submits them and waits once.

mod adapter;
mod commands;
#[cfg(feature = "nvenc")]
pub(crate) mod cuda;
mod device;
mod error;
mod error_scopes;
#[cfg(feature = "render")]
mod export;
#[cfg(feature = "nvenc")]
mod external;
mod faults;
mod group;
mod health;
mod kernel;
mod link;
mod pipeline_cache;
mod program;
mod queue;
mod raster;
mod ray_queries;
mod rays;
mod reflect;
mod resources;
mod scope;
mod specialize;
mod storage_loads;
mod subgroups;
mod table;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod timer;
#[cfg(test)]
mod translation_tests;

/// The constants that WGSL files declare with `pub`, for the layouts that host and kernels must agree on.
pub(crate) mod wgsl {
    include!(concat!(env!("OUT_DIR"), "/wgsl_constants.rs"));
}

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use commands::{Commands, Submission};
pub(crate) use device::Counts;
pub use device::{Gpu, GpuOptions};
pub use error::GpuError;
pub(crate) use error_scopes::silence_caught_panics;
#[cfg(feature = "render")]
pub(crate) use export::KernelSource;
pub(crate) use kernel::Dispatch;
pub(crate) use queue::QueueCounter;
pub(crate) use raster::{Draw, RasterPass, RasterState};
pub(crate) use ray_queries::{AccelerationStructure, BottomLevel, TopLevelInstance};
pub use rays::Rays;
pub(crate) use resources::{
    Binding, Buffer, Readback, Resource, Texture, Uniform, UniformStruct, uniform_struct,
};
pub(crate) use scope::Scope;
pub(crate) use table::table_extent;
pub(crate) use timer::PassTime;
pub(crate) use wgpu::TextureFormat as Format;

/// Every guarded value here stays valid if its holder panics.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
