//! Carries pictures between CUDA's memory and Vulkan's, through a buffer that the two share.
//!
//! Each side waits for its own copy before the other begins, so no semaphore is needed.

use std::ffi::c_void;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Arc;

use glam::{I64Vec3, IVec3, UVec2};
use pyo3::prelude::*;

use super::dlpack::Borrowed;
use super::errors::GpuError;
use super::process::is_owner;
use crate::gpu::cuda::{Cuda, DriverError, SharedBuffer, call};
use crate::gpu::{Binding, Buffer, Dispatch, Uniform, uniform_struct};
use crate::{Error, Gpu};

/// A tensor that is spread over more than this many times its own bytes is not worth copying whole.
const MOST_SPREAD: i64 = 8;

impl From<DriverError> for PyErr {
    fn from(error: DriverError) -> Self {
        GpuError::new_err(format!("no tensors in CUDA's memory: {error}"))
    }
}

uniform_struct! {
    /// As in `kernels/codec/pack_strided.wgsl`.
    struct Strided { size: UVec2, start: i32, strides: IVec3 }
}

/// An allocation of CUDA's own.
pub(super) struct Memory {
    pub address: u64,
    pub cuda: Arc<Cuda>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        // This waits for any work on it. A forked child has no context to free it in.
        if is_owner() {
            _ = self
                .cuda
                .in_context(|| call!(self.cuda.library, "cuMemFree_v2"(self.address => u64)));
        }
    }
}

/// Returns when the copy is done.
fn copy(cuda: &Cuda, [from, to]: [u64; 2], bytes: u64) -> Result<(), DriverError> {
    cuda.in_context(|| {
        call!(cuda.library, "cuMemcpyDtoD_v2"(to => u64, from => u64, bytes as usize => usize))?;
        call!(cuda.library, "cuStreamSynchronize"(null_mut() => *mut c_void))
    })?
}

/// What turns the shared buffer's bytes into rows of pixels.
struct Packer {
    layout: Uniform<Strided>,
    strided: Buffer,
    pixels: Buffer,
    pack: Dispatch,
}

pub(super) struct Bridge {
    gpu: Gpu,
    cuda: Arc<Cuda>,
    shared: SharedBuffer,
    packer: Option<Packer>,
}

/// The offset of a picture's first byte in memory from its first pixel, and how many follow.
pub(super) fn span_of(picture: &Borrowed) -> Option<(i64, u64)> {
    let shape = I64Vec3::from_array(std::array::from_fn(|axis| picture.shape[axis] as i64));
    let ends = I64Vec3::from_slice(&picture.strides).saturating_mul(shape - 1);
    let bytes = ends.abs().to_array().into_iter().try_fold(1, i64::checked_add)?;
    let is_compact = bytes <= MOST_SPREAD * shape.element_product();
    is_compact.then(|| (ends.min(I64Vec3::ZERO).element_sum(), bytes as u64))
}

impl Bridge {
    pub fn new(gpu: &Gpu) -> Result<Self, DriverError> {
        let cuda = gpu.singleton("CUDA", || Cuda::load(gpu, Path::new("")))?;
        let shared = SharedBuffer::new(gpu, &cuda, "tensors", 4)?;
        Ok(Self { gpu: gpu.clone(), cuda: Arc::clone(&cuda), shared, packer: None })
    }

    pub fn ordinal(&self) -> i32 {
        self.cuda.ordinal
    }

    fn make_room(&mut self, bytes: u64) -> Result<(), DriverError> {
        if self.shared.buffer.bytes() < bytes {
            let shared =
                SharedBuffer::new(&self.gpu, &self.cuda, "tensors", bytes.next_multiple_of(4))?;
            (self.shared, self.packer) = (shared, None);
        }
        Ok(())
    }

    /// Copies each of `buffers` into memory of its own.
    pub fn send(&mut self, buffers: &[wgpu::Buffer]) -> PyResult<Vec<Memory>> {
        self.make_room(buffers.iter().map(wgpu::Buffer::size).sum())?;
        let ends = buffers.iter().scan(0, |end, it| Some(std::mem::replace(end, *end + it.size())));
        let (gpu, shared, placed) = (&self.gpu, &self.shared, ends.zip(buffers));
        let gather = || {
            let mut commands = gpu.commands()?;
            commands.take_no_times();
            placed.clone().for_each(|(at, it)| commands.copy_into(it, &shared.buffer, at));
            commands.release_to_other_api(&shared.buffer);
            commands.submit()?.wait()
        };
        gpu.catching(gather).flatten().map_err(Error::from)?;
        let own_copy = |(at, buffer): (u64, &wgpu::Buffer)| {
            let (cuda, mut address, bytes) = (&self.cuda, 0, buffer.size());
            cuda.in_context(|| call!(cuda.library, "cuMemAlloc_v2"(&mut address => *mut u64, bytes as usize => usize)))??;
            let memory = Memory { address, cuda: Arc::clone(cuda) };
            copy(cuda, [shared.address() + at, address], bytes)?;
            Ok(memory)
        };
        placed.map(own_copy).collect()
    }

    /// Gives a `picture` with its [span](span_of) as rows of RGBA. Every one has the same size, and the work
    /// on the last is done.
    pub fn fetch(&mut self, picture: &Borrowed, first: i64, bytes: u64) -> PyResult<wgpu::Buffer> {
        self.make_room(bytes)?;
        copy(
            &self.cuda,
            [picture.address.wrapping_add_signed(first), self.shared.address()],
            bytes,
        )?;
        let (gpu, shared) = (&self.gpu, &self.shared.buffer);
        let size = UVec2::new(picture.shape[1] as u32, picture.shape[0] as u32);
        let new_packer = || {
            let layout = gpu.uniform("a tensor's strides")?;
            let strided = gpu.buffer::<u8>("a tensor", shared.bytes() as usize)?;
            let pixels = gpu.buffer::<u32>("a tensor's pixels", size.element_product() as usize)?;
            let bindings: [Binding; 3] =
                [("strided", &layout), ("strided_words", &strided), ("pixels_out", &pixels)];
            let pack = gpu.dispatch("codec/pack_strided", &bindings)?;
            Ok::<_, Error>(Packer { layout, strided, pixels, pack })
        };
        let pack = || {
            let packer = self.packer.take().map_or_else(new_packer, Ok)?;
            let strides = I64Vec3::from_slice(&picture.strides).as_ivec3();
            gpu.write_uniform(&packer.layout, &Strided { size, start: -first as i32, strides });
            let mut commands = gpu.commands()?;
            commands.take_no_times();
            commands.acquire_from_other_api(shared);
            commands.copy_buffer(shared, &packer.strided);
            commands.run(&packer.pack, size.to_array());
            commands.release_to_other_api(shared);
            Ok::<_, Error>(self.packer.insert(packer).pixels.as_wgpu().clone())
        };
        Ok(gpu.catching(pack).map_err(Error::from)??)
    }
}
