//! NVIDIA's two driver libraries, loaded at run time, and a CUDA context to encode in.

use std::ffi::{c_int, c_uint, c_void};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Arc;

use libloading::Library;
use moq_nvenc::sys::nvEncodeAPI::{
    NV_ENCODE_API_FUNCTION_LIST, NV_ENCODE_API_FUNCTION_LIST_VER, NVENCAPI_MAJOR_VERSION,
    NVENCAPI_MINOR_VERSION,
};

use super::unavailable;
use crate::codec::CodecError;
use crate::gpu::{ExportedMemory, Gpu};

pub(super) const ENCODE_LIBRARY: &str =
    if cfg!(windows) { "nvEncodeAPI64.dll" } else { "libnvidia-encode.so.1" };
pub(super) const CUDA_LIBRARY: &str = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };
/// The oldest driver with the version of the API that the bindings describe.
const OLDEST_DRIVER: &str = if cfg!(windows) { "531.61" } else { "530.41.03" };

/// Calls an exported function with the given C signature. Any result but zero is an error.
macro_rules! call {
    ($library:expr, $name:literal($($argument:expr => $type:ty),*)) => {
        // SAFETY: the signatures are those of cuda.h and nvEncodeAPI.h, and each pointer is to a
        // live value or is a handle that the same library gave out.
        match unsafe {
            $library.get::<unsafe extern "system" fn($($type),*) -> c_int>($name).map(|f| f($($argument),*))
        } {
            Ok(0) => Ok(()),
            Ok(status) => Err(unavailable(format!("{} failed with status {status}", $name))),
            Err(_) => Err(unavailable(format!("the driver is too old to have {}", $name))),
        }
    };
}

fn open_library(folder: &Path, name: &str) -> Result<Library, CodecError> {
    // SAFETY: loading runs the library's initialisers; NVIDIA documents loading these at run time.
    unsafe { Library::new(folder.join(name)) }
        .map_err(|_| unavailable(format!("NVIDIA's driver is missing ({name} does not load)")))
}

fn load_functions(library: &Library) -> Result<NV_ENCODE_API_FUNCTION_LIST, CodecError> {
    let mut offered = 0;
    call!(library, "NvEncodeAPIGetMaxSupportedVersion"(&mut offered => *mut u32))?;
    let (major, minor) = (offered >> 4, offered & 15);
    if (major, minor) < (NVENCAPI_MAJOR_VERSION, NVENCAPI_MINOR_VERSION) {
        return Err(unavailable(format!(
            "NVIDIA's driver is too old: it has NVENC {major}.{minor}, and \
             {NVENCAPI_MAJOR_VERSION}.{NVENCAPI_MINOR_VERSION} needs driver {OLDEST_DRIVER} or newer"
        )));
    }
    let mut functions = NV_ENCODE_API_FUNCTION_LIST {
        version: NV_ENCODE_API_FUNCTION_LIST_VER,
        ..Default::default()
    };
    call!(library, "NvEncodeAPICreateInstance"(&mut functions => *mut NV_ENCODE_API_FUNCTION_LIST))?;
    Ok(functions)
}

/// The device with the adapter's UUID, or else the first; and whether it is the adapter.
fn choose_device(cuda: &Library, adapter: Option<[u8; 16]>) -> Result<(c_int, bool), CodecError> {
    let (mut count, mut first) = (0, None);
    call!(cuda, "cuDeviceGetCount"(&mut count => *mut c_int))?;
    for ordinal in 0..count {
        let (mut device, mut uuid) = (0, [0; 16]);
        call!(cuda, "cuDeviceGet"(&mut device => *mut c_int, ordinal => c_int))?;
        call!(cuda, "cuDeviceGetUuid"(&mut uuid => *mut [u8; 16], device => c_int))?;
        if Some(uuid) == adapter {
            return Ok((device, true));
        }
        first.get_or_insert((device, false));
    }
    first.ok_or_else(|| unavailable("CUDA sees no device".to_owned()))
}

pub(super) struct Driver {
    pub functions: NV_ENCODE_API_FUNCTION_LIST,
    pub context: *mut c_void,
    /// The context is on the device that renders, so the two can share memory.
    pub is_on_adapter: bool,
    device: c_int,
    cuda: Library,
    /// Keeps `functions` valid.
    _encode: Library,
}

// SAFETY: the function table never changes, and a CUDA context may be current in any threads.
unsafe impl Send for Driver {}
unsafe impl Sync for Driver {}

impl Driver {
    /// The one that `gpu` keeps: a context takes long to make, and each resize opens an encoder.
    /// It is loaded from `folder`, or from the system's search path if that is empty.
    pub fn of(gpu: &Gpu, folder: &Path) -> Result<Arc<Self>, CodecError> {
        let name = format!("NVIDIA's driver in {}", folder.display());
        gpu.singleton(&name, || Self::load(folder, gpu.device_uuid()))
    }

    fn load(folder: &Path, adapter: Option<[u8; 16]>) -> Result<Self, CodecError> {
        let encode = open_library(folder, ENCODE_LIBRARY)?;
        let functions = load_functions(&encode)?;
        let cuda = open_library(folder, CUDA_LIBRARY)?;
        call!(cuda, "cuInit"(0 => c_uint))?;
        let (device, is_on_adapter) = choose_device(&cuda, adapter)?;
        let mut context = null_mut();
        call!(cuda, "cuDevicePrimaryCtxRetain"(&mut context => *mut *mut c_void, device => c_int))?;
        Ok(Self { functions, context, is_on_adapter, device, cuda, _encode: encode })
    }

    /// Runs `work` with the context current in this thread.
    pub fn in_context<T>(&self, work: impl FnOnce() -> T) -> Result<T, CodecError> {
        call!(self.cuda, "cuCtxPushCurrent_v2"(self.context => *mut c_void))?;
        let result = work();
        let mut popped = null_mut();
        call!(self.cuda, "cuCtxPopCurrent_v2"(&mut popped => *mut *mut c_void))?;
        Ok(result)
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // Nothing can be done about a failure here.
        let _ = call!(self.cuda, "cuDevicePrimaryCtxRelease_v2"(self.device => c_int));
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
pub(super) struct ImportedMemory {
    pub address: u64,
    memory: *mut c_void,
    driver: Arc<Driver>,
}

// SAFETY: the handle belongs to the context, which may be current in any thread.
unsafe impl Send for ImportedMemory {}

impl ImportedMemory {
    pub fn new(driver: &Arc<Driver>, exported: ExportedMemory) -> Result<Self, CodecError> {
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
        let mut imported = Self { address: 0, memory: null_mut(), driver: Arc::clone(driver) };
        driver.in_context(|| {
            call!(driver.cuda, "cuImportExternalMemory"(&mut imported.memory => *mut *mut c_void, &handle => *const HandleDescription))?;
            // The descriptor is CUDA's now.
            std::mem::forget(file);
            call!(driver.cuda, "cuExternalMemoryGetMappedBuffer"(&mut imported.address => *mut u64, imported.memory => *mut c_void, &whole => *const BufferDescription))
        })??;
        Ok(imported)
    }
}

impl Drop for ImportedMemory {
    fn drop(&mut self) {
        let cuda = &self.driver.cuda;
        // Nothing can be done about a failure here.
        let _ = self.driver.in_context(|| {
            if self.address != 0 {
                let _ = call!(cuda, "cuMemFree_v2"(self.address => u64));
            }
            if !self.memory.is_null() {
                let _ = call!(cuda, "cuDestroyExternalMemory"(self.memory => *mut c_void));
            }
        });
    }
}
