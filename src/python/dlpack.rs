//! DLPack's capsules, for tensors in CUDA's memory. NumPy handles those in the host's.

use std::any::Any;
use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

pub(super) const CPU: i32 = 1;
pub(super) const CUDA: i32 = 2;
/// That of a capsule which no one has taken yet.
const NAME: &CStr = c"dltensor";
/// CUDA's legacy default stream, which our copies are on.
const OUR_STREAM: i32 = 1;

/// `DLDataType`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(super) struct DataType {
    code: u8,
    bits: u8,
    lanes: u16,
}

impl DataType {
    pub const INT32: Self = Self { code: 0, bits: 32, lanes: 1 };
    pub const UINT8: Self = Self { code: 1, bits: 8, lanes: 1 };
    pub const FLOAT32: Self = Self { code: 2, bits: 32, lanes: 1 };

    pub fn name(self) -> String {
        let kinds = ["int", "uint", "float", "handle", "bfloat", "complex", "bool"];
        format!("{}{}", kinds.get(usize::from(self.code)).unwrap_or(&"float"), self.bits)
    }
}

/// `DLManagedTensor`.
#[repr(C)]
struct Managed {
    data: u64,
    device: [i32; 2],
    dimensions: i32,
    data_type: DataType,
    shape: *const i64,
    strides: *const i64,
    byte_offset: u64,
    owner: *mut c_void,
    deleter: Option<unsafe extern "C" fn(*mut Managed)>,
}

/// The kind and the number of the device that holds a value, if it is a tensor.
pub(super) fn device_of(value: &Bound<PyAny>) -> PyResult<Option<(i32, i32)>> {
    let method = value.getattr_opt("__dlpack_device__")?;
    method.map(|it| it.call0()?.extract()).transpose()
}

/// Another library's tensor. It is ready for work on our stream, and lasts as long as this.
pub(super) struct Borrowed {
    pub address: u64,
    pub data_type: DataType,
    pub shape: Vec<usize>,
    /// In values.
    pub strides: Vec<i64>,
    _capsule: Py<PyAny>,
}

impl Borrowed {
    pub fn new(value: &Bound<PyAny>) -> PyResult<Self> {
        let (py, stream) = (value.py(), [("stream", OUR_STREAM)].into_py_dict(value.py())?);
        let capsule = value.call_method("__dlpack__", (), Some(&stream))?;
        // SAFETY: a capsule of that name holds a `Managed`, whose shape and any strides have its dimensions.
        unsafe {
            let pointer = ffi::PyCapsule_GetPointer(capsule.as_ptr(), NAME.as_ptr());
            let tensor = pointer.cast::<Managed>().as_ref().ok_or_else(|| PyErr::fetch(py))?;
            let list =
                |first: *const i64| (0..tensor.dimensions as usize).map(move |at| *first.add(at));
            let shape: Vec<i64> = list(tensor.shape).collect();
            let packed = || (1..=shape.len()).map(|at| shape[at..].iter().product()).collect();
            Ok(Self {
                address: tensor.data + tensor.byte_offset,
                data_type: tensor.data_type,
                strides: if tensor.strides.is_null() {
                    packed()
                } else {
                    list(tensor.strides).collect()
                },
                shape: shape.iter().map(|&it| it as usize).collect(),
                _capsule: capsule.unbind(),
            })
        }
    }
}

/// What a tensor that we lend keeps alive. The first field is what its borrower sees.
#[repr(C)]
struct Lent(Managed, Vec<i64>, Box<dyn Any + Send>);

unsafe extern "C" fn delete_tensor(tensor: *mut Managed) {
    // SAFETY: it is the first field of the box that `lend` leaked, and DLPack deletes it once.
    drop(unsafe { Box::from_raw(tensor.cast::<Lent>()) });
}

unsafe extern "C" fn delete_capsule(capsule: *mut ffi::PyObject) {
    // SAFETY: a borrower that takes the tensor renames the capsule, so one with this name still owns it.
    unsafe {
        if ffi::PyCapsule_IsValid(capsule, NAME.as_ptr()) == 1 {
            delete_tensor(ffi::PyCapsule_GetPointer(capsule, NAME.as_ptr()).cast());
        }
    }
}

/// A capsule for a packed tensor at an `address` on one of CUDA's devices, which `owner` keeps valid.
pub(super) fn lend<'py>(
    py: Python<'py>,
    address: u64,
    ordinal: i32,
    data_type: DataType,
    shape: &[usize],
    owner: impl Any + Send,
) -> PyResult<Bound<'py, PyAny>> {
    let shape: Vec<i64> = shape.iter().map(|&it| it as i64).collect();
    let tensor = Managed {
        data: address,
        device: [CUDA, ordinal],
        dimensions: shape.len() as i32,
        data_type,
        shape: shape.as_ptr(),
        strides: std::ptr::null(),
        byte_offset: 0,
        owner: null_mut(),
        deleter: Some(delete_tensor),
    };
    let lent = Box::into_raw(Box::new(Lent(tensor, shape, Box::new(owner))));
    // SAFETY: the name is static, and the result is a new reference or null.
    unsafe {
        let capsule = ffi::PyCapsule_New(lent.cast(), NAME.as_ptr(), Some(delete_capsule));
        Bound::from_owned_ptr_or_err(py, capsule)
    }
}
