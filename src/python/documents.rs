//! Python's dictionaries as JSON, so that they mean what they do to `PATCH /scene`.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::de::DeserializeOwned;

use super::errors::invalid;

/// For the values that `json` does not know: arrays and tensors.
#[pyfunction]
fn listed<'py>(value: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    match value.hasattr("tolist")? {
        true => value.call_method0("tolist"),
        false => {
            Err(invalid(format!("{} is no number, text, list or array", value.get_type().name()?)))
        }
    }
}

pub(super) fn from_python<T: DeserializeOwned>(what: &str, value: &Bound<PyAny>) -> PyResult<T> {
    let (py, options) = (value.py(), PyDict::new(value.py()));
    options.set_item("default", wrap_pyfunction!(listed, py)?)?;
    options.set_item("allow_nan", false)?;
    let text = py.import("json")?.call_method("dumps", (value,), Some(&options));
    let text: String =
        text.map_err(|error| invalid(format!("{what}: {}", error.value(py))))?.extract()?;
    serde_json::from_str(&text).map_err(|error| invalid(format!("{what}: {error}")))
}
