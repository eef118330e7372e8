//! NVIDIA's two driver libraries, loaded at run time, and a CUDA context to encode in.

use std::ffi::{c_int, c_uint, c_void};
use std::path::Path;
use std::ptr::null_mut;

use libloading::Library;
use moq_nvenc::sys::nvEncodeAPI::{
    NV_ENCODE_API_FUNCTION_LIST, NV_ENCODE_API_FUNCTION_LIST_VER, NVENCAPI_MAJOR_VERSION,
    NVENCAPI_MINOR_VERSION,
};

use super::unavailable;
use crate::codec::CodecError;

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

pub(super) struct Driver {
    pub functions: NV_ENCODE_API_FUNCTION_LIST,
    pub context: *mut c_void,
    device: c_int,
    cuda: Library,
    /// Keeps `functions` valid.
    _encode: Library,
}

// SAFETY: the function table never changes, and a CUDA context may be current in any threads.
unsafe impl Send for Driver {}
unsafe impl Sync for Driver {}

impl Driver {
    /// Loads from `folder`, or from the system's search path if that is empty, and takes the
    /// first CUDA device.
    pub fn load(folder: &Path) -> Result<Self, CodecError> {
        let encode = open_library(folder, ENCODE_LIBRARY)?;
        let functions = load_functions(&encode)?;
        let cuda = open_library(folder, CUDA_LIBRARY)?;
        let (mut device, mut context) = (0, null_mut());
        call!(cuda, "cuInit"(0 => c_uint))?;
        call!(cuda, "cuDeviceGet"(&mut device => *mut c_int, 0 => c_int))?;
        call!(cuda, "cuDevicePrimaryCtxRetain"(&mut context => *mut *mut c_void, device => c_int))?;
        Ok(Self { functions, context, device, cuda, _encode: encode })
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
