//! NVIDIA's CUDA driver, loaded at run time, and buffers that it shares with Vulkan.

use std::ffi::{c_int, c_uint, c_void};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Arc;

use libloading::Library;

use super::external::ExportedMemory;
use super::{Buffer, Gpu};

const CUDA_LIBRARY: &str = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct DriverError(pub String);

/// Calls an exported function with the given C signature. Any result but zero is an error.
macro_rules! call {
    ($library:expr, $name:literal($($argument:expr => $type:ty),*)) => {
        // SAFETY: the signatures are those of cuda.h and nvEncodeAPI.h, and each pointer is to a
        // live value or is a handle that the same library gave out.
        match unsafe {
            $library.get::<unsafe extern "system" fn($($type),*) -> std::ffi::c_int>($name).map(|f| f($($argument),*))
        } {
            Ok(0) => Ok(()),
            Ok(status) => Err($crate::gpu::cuda::DriverError(format!("{} failed with status {status}", $name))),
            Err(_) => Err($crate::gpu::cuda::DriverError(format!("the driver is too old to have {}", $name))),
        }
    };
}

pub(crate) use call;

pub(crate) fn open_library(folder: &Path, name: &str) -> Result<Library, DriverError> {
    // SAFETY: loading runs the library's initialisers; NVIDIA documents loading these at run time.
    unsafe { Library::new(folder.join(name)) }
        .map_err(|_| DriverError(format!("NVIDIA's driver is missing ({name} does not load)")))
}

/// The number and the handle of the device with the adapter's UUID, or else of the first; and whether it is the adapter.
fn choose_device(
    cuda: &Library,
    adapter: Option<[u8; 16]>,
) -> Result<(c_int, c_int, bool), DriverError> {
    let (mut count, mut first) = (0, None);
    call!(cuda, "cuDeviceGetCount"(&mut count => *mut c_int))?;
    for ordinal in 0..count {
        let (mut device, mut uuid) = (0, [0; 16]);
        call!(cuda, "cuDeviceGet"(&mut device => *mut c_int, ordinal => c_int))?;
        call!(cuda, "cuDeviceGetUuid"(&mut uuid => *mut [u8; 16], device => c_int))?;
        if Some(uuid) == adapter {
            return Ok((ordinal, device, true));
        }
        first.get_or_insert((ordinal, device, false));
    }
    first.ok_or_else(|| DriverError("CUDA sees no device".to_owned()))
}

pub(crate) struct Cuda {
    pub context: *mut c_void,
    /// The device's number, as other libraries know it.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub ordinal: c_int,
    /// The context is on the device that renders, so the two can share memory.
    pub is_on_adapter: bool,
    pub library: Library,
    device: c_int,
}

// SAFETY: a CUDA context may be current in any threads.
unsafe impl Send for Cuda {}
unsafe impl Sync for Cuda {}

impl Cuda {
    /// From `folder`, or from the system's search path if that is empty. All users of a device in one
    /// process get the same context, and so each other's addresses.
    pub fn load(gpu: &Gpu, folder: &Path) -> Result<Arc<Self>, DriverError> {
        let library = open_library(folder, CUDA_LIBRARY)?;
        call!(library, "cuInit"(0 => c_uint))?;
        let (ordinal, device, is_on_adapter) = choose_device(&library, gpu.device_uuid())?;
        let mut context = null_mut();
        call!(library, "cuDevicePrimaryCtxRetain"(&mut context => *mut *mut c_void, device => c_int))?;
        Ok(Arc::new(Self { context, ordinal, is_on_adapter, library, device }))
    }

    /// Runs `work` with the context current in this thread.
    pub fn in_context<T>(&self, work: impl FnOnce() -> T) -> Result<T, DriverError> {
        call!(self.library, "cuCtxPushCurrent_v2"(self.context => *mut c_void))?;
        let result = work();
        let mut popped = null_mut();
        call!(self.library, "cuCtxPopCurrent_v2"(&mut popped => *mut *mut c_void))?;
        Ok(result)
    }
}

impl Drop for Cuda {
    fn drop(&mut self) {
        // Nothing can be done about a failure here.
        let _ = call!(self.library, "cuDevicePrimaryCtxRelease_v2"(self.device => c_int));
    }
}

/// `CUDA_EXTERNAL_MEMORY_HANDLE_DESC`. The handle is a union of two pointers' size.
#[derive(Default)]
#[repr(C)]
struct HandleDescription {
    kind: c_uint,
    _padding: c_uint,
    descriptor: [c_int; 4],
    bytes: u64,
    flags: c_uint,
    _reserved: [c_uint; 16],
}

/// `CUDA_EXTERNAL_MEMORY_BUFFER_DESC`.
#[derive(Default)]
#[repr(C)]
struct BufferDescription {
    offset: u64,
    bytes: u64,
    flags: c_uint,
    _reserved: [c_uint; 16],
}

/// Vulkan's memory as CUDA addresses it.
struct ImportedMemory {
    address: u64,
    memory: *mut c_void,
    cuda: Arc<Cuda>,
}

// SAFETY: the handle belongs to the context, which may be current in any thread.
unsafe impl Send for ImportedMemory {}

impl ImportedMemory {
    fn new(cuda: &Arc<Cuda>, exported: ExportedMemory) -> Result<Self, DriverError> {
        const OPAQUE_FILE_DESCRIPTOR: c_uint = 1;
        const DEDICATED: c_uint = 1;
        let ExportedMemory { file, bytes } = exported;
        #[cfg(unix)]
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(&file);
        #[cfg(not(unix))]
        let descriptor = -1;
        let handle = HandleDescription {
            kind: OPAQUE_FILE_DESCRIPTOR,
            descriptor: [descriptor, 0, 0, 0],
            bytes,
            flags: DEDICATED,
            ..Default::default()
        };
        let whole = BufferDescription { bytes, ..Default::default() };
        let mut imported = Self { address: 0, memory: null_mut(), cuda: Arc::clone(cuda) };
        cuda.in_context(|| {
            call!(cuda.library, "cuImportExternalMemory"(&mut imported.memory => *mut *mut c_void, &handle => *const HandleDescription))?;
            // The descriptor is CUDA's now.
            std::mem::forget(file);
            call!(cuda.library, "cuExternalMemoryGetMappedBuffer"(&mut imported.address => *mut u64, imported.memory => *mut c_void, &whole => *const BufferDescription))
        })??;
        Ok(imported)
    }
}

impl Drop for ImportedMemory {
    fn drop(&mut self) {
        let cuda = &self.cuda.library;
        // Nothing can be done about a failure here.
        let _ = self.cuda.in_context(|| {
            if self.address != 0 {
                let _ = call!(cuda, "cuMemFree_v2"(self.address => u64));
            }
            if !self.memory.is_null() {
                let _ = call!(cuda, "cuDestroyExternalMemory"(self.memory => *mut c_void));
            }
        });
    }
}

/// A buffer that both can copy to and from. Each hands it over to the other when it is done.
pub(crate) struct SharedBuffer {
    /// It comes first, so that CUDA lets go of the memory before Vulkan frees it.
    memory: ImportedMemory,
    pub buffer: Buffer,
}

impl SharedBuffer {
    /// `bytes` is a multiple of four.
    pub fn new(gpu: &Gpu, cuda: &Arc<Cuda>, label: &str, bytes: u64) -> Result<Self, DriverError> {
        let refuse = |why: &str| DriverError(format!("{} {why}", gpu.adapter()));
        cuda.is_on_adapter.then_some(()).ok_or_else(|| refuse("is none of CUDA's devices"))?;
        let exported = gpu.exported_buffer(label, bytes);
        let (buffer, memory) = exported.ok_or_else(|| refuse("cannot share its memory"))?;
        Ok(Self { memory: ImportedMemory::new(cuda, memory)?, buffer })
    }

    /// Where CUDA finds it.
    pub fn address(&self) -> u64 {
        self.memory.address
    }
}
