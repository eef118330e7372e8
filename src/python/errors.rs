//! The library's errors as the package's exceptions, with the same messages.

use pyo3::PyErr;

use crate::cli::choices::Choices;
use crate::scene::suggest;
use crate::{CodecError, Error};

mod exceptions {
    pyo3::import_exception!(lightwire._errors, InputError);
    pyo3::import_exception!(lightwire._errors, SceneError);
    pyo3::import_exception!(lightwire._errors, GpuError);
    pyo3::import_exception!(lightwire._errors, EncoderError);
    pyo3::import_exception!(lightwire._errors, ServerError);
}

pub(super) use exceptions::{EncoderError, GpuError, ServerError};

pub(super) fn invalid(problem: impl ToString) -> PyErr {
    Error::Invalid(problem.to_string()).into()
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::Invalid(_) | Error::Codec(CodecError::Settings(_)) => {
                exceptions::InputError::new_err(message)
            }
            Error::Scene(_) | Error::Btf(_) => exceptions::SceneError::new_err(message),
            Error::Gpu(_) => GpuError::new_err(message),
            Error::Codec(_) => EncoderError::new_err(message),
        }
    }
}

/// The value that the command line knows by this name.
pub(super) fn choice<T: Copy>(what: &str, choices: Choices<T>, name: &str) -> Result<T, PyErr> {
    let found = choices.iter().find(|it| it.1 == name).map(|it| it.0);
    found.ok_or_else(|| {
        invalid(format!(
            "there is no {what} `{name}`; {}",
            suggest(name, choices.iter().map(|it| it.1))
        ))
    })
}
