//! `lightwire.Frame`.

use std::io::Cursor;
use std::sync::Arc;

use image::{ExtendedColorType, ImageFormat};
use pyo3::prelude::*;

use super::arrays::{Given, array_of};
use super::errors::invalid;
use super::tensor::Tensor;
use crate::Capture;

/// One frame's arrays, whose first two axes are its height and its width.
///
/// Depth, normals, objects and motion are those of the surface at each pixel's very centre.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Frame {
    size: [u32; 2],
    arrays: Vec<(&'static str, Py<PyAny>)>,
    object_names: Arc<[String]>,
}

impl Frame {
    pub fn new(py: Python, capture: Capture) -> PyResult<Self> {
        let Capture { size, color, radiance, depth, normal, object, motion, object_names } =
            capture;
        let [width, height] = size.map(|side| side as usize);
        let arrays = [
            ("color", color.map(|it| array_of::<u8>(py, it, &[height, width, 3]))),
            ("radiance", radiance.map(|it| array_of::<f32>(py, it, &[height, width, 3]))),
            ("depth", depth.map(|it| array_of::<f32>(py, it, &[height, width]))),
            ("normal", normal.map(|it| array_of::<f32>(py, it, &[height, width, 3]))),
            ("object", object.map(|it| array_of::<i32>(py, it, &[height, width]))),
            ("motion", motion.map(|it| array_of::<f32>(py, it, &[height, width, 2]))),
        ];
        let arrays = arrays
            .into_iter()
            .filter_map(|(name, array)| Some(array?.map(|it| (name, it.unbind()))));
        Ok(Self { size, arrays: arrays.collect::<PyResult<_>>()?, object_names })
    }

    pub fn of_tensors(
        py: Python,
        size: [u32; 2],
        tensors: impl Iterator<Item = (&'static str, Tensor)>,
        object_names: Arc<[String]>,
    ) -> PyResult<Self> {
        let arrays = tensors.map(|(name, it)| Ok((name, Py::new(py, it)?.into_any())));
        Ok(Self { size, arrays: arrays.collect::<PyResult<_>>()?, object_names })
    }

    fn array(&self, name: &str) -> PyResult<&Py<PyAny>> {
        let found = self.arrays.iter().find(|it| it.0 == name).map(|it| &it.1);
        found.ok_or_else(|| {
            invalid(format!(
                "this frame has no {name}; name \"{name}\" among the `outputs` of `render`"
            ))
        })
    }
}

#[pymethods]
impl Frame {
    /// sRGB codes: three uint8 a pixel.
    #[getter]
    fn color(&self) -> PyResult<&Py<PyAny>> {
        self.array("color")
    }

    /// Linear light before exposure and tone mapping: three float32 a pixel.
    #[getter]
    fn radiance(&self) -> PyResult<&Py<PyAny>> {
        self.array("radiance")
    }

    /// The distance along the optical axis in the scene's units, as float32. It is inf for the background.
    #[getter]
    fn depth(&self) -> PyResult<&Py<PyAny>> {
        self.array("depth")
    }

    /// Unit normals in the scene's axes, on the camera's side. They are zero for the background.
    #[getter]
    fn normal(&self) -> PyResult<&Py<PyAny>> {
        self.array("normal")
    }

    /// An index into `object_names`, as int32. It is -1 for the background.
    #[getter]
    fn object(&self) -> PyResult<&Py<PyAny>> {
        self.array("object")
    }

    /// Where the surface was in the view's last frame, less where it is: two float32, in pixels right and down.
    #[getter]
    fn motion(&self) -> PyResult<&Py<PyAny>> {
        self.array("motion")
    }

    /// The stage's `object_names`, as they were for this frame.
    #[getter]
    fn object_names(&self) -> Vec<String> {
        self.object_names.to_vec()
    }

    fn _repr_png_(&self, py: Python) -> PyResult<Option<Vec<u8>>> {
        let color = self.color().ok().filter(|it| !it.bind(py).is_instance_of::<Tensor>());
        let Some(color) = color else { return Ok(None) };
        let (pixels, mut file) =
            (Given::new("color", color.bind(py))?.bytes()?, Cursor::new(Vec::new()));
        let [width, height] = self.size;
        image::write_buffer_with_format(
            &mut file,
            &pixels,
            width,
            height,
            ExtendedColorType::Rgb8,
            ImageFormat::Png,
        )
        .map_err(invalid)?;
        Ok(Some(file.into_inner()))
    }

    fn __repr__(&self) -> String {
        let ([width, height], names) = (self.size, self.arrays.iter().map(|it| it.0));
        format!("<Frame of {width}x{height}: {}>", names.collect::<Vec<_>>().join(", "))
    }
}
