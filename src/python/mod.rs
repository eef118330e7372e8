//! The extension module of the Python package. `python/lightwire/_core.pyi` declares it.
//!
//! Each class turns Python's values into the library's, and calls that without the GIL.

mod arrays;
mod bridge;
mod camera;
mod dlpack;
mod documents;
mod encoder;
mod errors;
mod frame;
mod process;
mod scene;
mod server;
mod stage;
mod stage_state;
mod tensor;
mod view;

use pyo3::prelude::*;

#[pymodule(name = "_core")]
mod extension {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        camera::Camera,
        encoder::{Encoder, Packet},
        frame::Frame,
        process::finish_work,
        scene::{Mesh, Scene},
        server::Server,
        stage::Stage,
        tensor::Tensor,
        view::View,
    };

    /// Runs the `lightwire` command, and gives its exit status. The first word is its name.
    #[pyfunction]
    fn run_command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| crate::cli::run(words))
    }
}
