//! `lightwire.Tensor`.

use std::sync::Arc;

use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::bridge::Memory;
use super::dlpack::{self, CUDA, DataType};
use crate::Output;

/// An array in CUDA's memory. `torch.from_dlpack` and its likes in CuPy and JAX take it without a copy.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Tensor {
    memory: Arc<Memory>,
    data_type: DataType,
    shape: Vec<usize>,
}

impl Tensor {
    pub fn new(memory: Memory, output: Output, [width, height]: [u32; 2]) -> Self {
        let data_type = match output {
            Output::Color => DataType::UINT8,
            Output::Object => DataType::INT32,
            _ => DataType::FLOAT32,
        };
        let channels = Some(output.layout()[0]).filter(|&it| it > 1);
        let shape = [height as usize, width as usize].into_iter().chain(channels).collect();
        Self { memory: Arc::new(memory), data_type, shape }
    }
}

#[pymethods]
impl Tensor {
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.shape)
    }

    fn __dlpack_device__(&self) -> (i32, i32) {
        (CUDA, self.memory.cuda.ordinal)
    }

    #[pyo3(signature = (*, stream = None, max_version = None, dl_device = None, copy = None))]
    fn __dlpack__<'py>(
        &self,
        py: Python<'py>,
        stream: Option<Bound<PyAny>>,
        max_version: Option<Bound<PyAny>>,
        dl_device: Option<(i32, i32)>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        // It is complete, so no stream has to wait, and every version of DLPack reads the first.
        drop((stream, max_version));
        if copy == Some(true) || dl_device.is_some_and(|it| it != self.__dlpack_device__()) {
            return Err(PyBufferError::new_err(
                "take this tensor as it is, and copy it with your own library",
            ));
        }
        let (address, ordinal) = (self.memory.address, self.memory.cuda.ordinal);
        dlpack::lend(py, address, ordinal, self.data_type, &self.shape, Arc::clone(&self.memory))
    }

    fn __repr__(&self) -> String {
        format!(
            "<Tensor of {:?} {} on cuda:{}>",
            self.shape,
            self.data_type.name(),
            self.memory.cuda.ordinal
        )
    }
}
