//! NVIDIA's encoding library, loaded at run time, and a CUDA context to encode in.

use std::path::Path;
use std::sync::Arc;

use libloading::Library;
use moq_nvenc::sys::nvEncodeAPI::{
    NV_ENCODE_API_FUNCTION_LIST, NV_ENCODE_API_FUNCTION_LIST_VER, NVENCAPI_MAJOR_VERSION,
    NVENCAPI_MINOR_VERSION,
};

use super::unavailable;
use crate::codec::CodecError;
use crate::gpu::Gpu;
use crate::gpu::cuda::{Cuda, DriverError, call, open_library};

pub(super) const ENCODE_LIBRARY: &str =
    if cfg!(windows) { "nvEncodeAPI64.dll" } else { "libnvidia-encode.so.1" };
/// The oldest driver with the version of the API that the bindings describe.
const OLDEST_DRIVER: &str = if cfg!(windows) { "531.61" } else { "530.41.03" };

impl From<DriverError> for CodecError {
    fn from(DriverError(reason): DriverError) -> Self {
        unavailable(reason)
    }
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
    pub cuda: Arc<Cuda>,
    /// Keeps `functions` valid.
    _encode: Library,
}

// SAFETY: the function table never changes.
unsafe impl Send for Driver {}
unsafe impl Sync for Driver {}

impl Driver {
    /// The one that `gpu` keeps: a context takes long to make, and each resize opens an encoder.
    /// It is loaded from `folder`, or from the system's search path if that is empty.
    pub fn of(gpu: &Gpu, folder: &Path) -> Result<Arc<Self>, CodecError> {
        gpu.singleton(&format!("NVIDIA's driver in {}", folder.display()), || {
            let encode = open_library(folder, ENCODE_LIBRARY)?;
            let functions = load_functions(&encode)?;
            Ok(Self { functions, cuda: Cuda::load(gpu, folder)?, _encode: encode })
        })
    }

    /// Runs `work` with the context current in this thread.
    pub fn in_context<T>(&self, work: impl FnOnce() -> T) -> Result<T, CodecError> {
        Ok(self.cuda.in_context(work)?)
    }
}
