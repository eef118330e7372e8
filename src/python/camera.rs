//! `lightwire.Camera`.

use glam::{DMat3, DMat4};
use pyo3::prelude::*;

use super::arrays::{array_of, fixed};
use super::errors::invalid;

/// A camera at `position` that looks at `target`. `fov_y` is the angle from the top of the
/// picture to its bottom, in degrees. With a `height` it is orthographic, and its picture is that high in the
/// scene's units. Nothing nearer than `near` is seen. `aperture` is the lens's diameter, and `focus_distance` the
/// depth that is sharp, by default the target's.
#[pyclass(frozen, eq, module = "lightwire")]
#[derive(PartialEq)]
pub(super) struct Camera(pub crate::Camera);

/// A width and a height.
pub(super) fn size_of(value: &Bound<PyAny>) -> PyResult<[u32; 2]> {
    let size = value.extract::<[u32; 2]>().ok().filter(|size| !size.contains(&0));
    size.ok_or_else(|| {
        invalid(format!("`size` must be a width and a height in pixels, not {value}"))
    })
}

#[pymethods]
impl Camera {
    #[new]
    #[pyo3(signature = (position, target, fov_y = 50.0, up = None, *, height = None, near = 0.0, aperture = 0.0, focus_distance = None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        position: &Bound<PyAny>,
        target: &Bound<PyAny>,
        fov_y: f64,
        up: Option<&Bound<PyAny>>,
        height: Option<f64>,
        near: f64,
        aperture: f64,
        focus_distance: Option<f64>,
    ) -> PyResult<Self> {
        let mut camera = crate::Camera::new(
            fixed("position", position, &[3])?,
            fixed("target", target, &[3])?,
            fov_y,
        );
        camera.up = up.map_or(Ok(camera.up), |up| fixed("up", up, &[3]))?;
        camera.projection = crate::Projection::of_height(height);
        (camera.near, camera.aperture, camera.focus_distance) = (near, aperture, focus_distance);
        camera.check().map(|()| Self(camera)).map_err(invalid)
    }

    /// A camera in OpenCV's terms: x runs right, y down and z forwards, and the centre of the top left
    /// pixel is at (0, 0). `K` is its 3x3 matrix for a picture of `size`, and `camera_to_world` is 4x4.
    #[staticmethod]
    #[allow(non_snake_case)]
    fn from_intrinsics(
        K: &Bound<PyAny>,
        size: &Bound<PyAny>,
        camera_to_world: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let intrinsics = DMat3::from_cols_array(&fixed("K", K, &[3, 3])?).transpose();
        let pose = DMat4::from_cols_array(&fixed("camera_to_world", camera_to_world, &[4, 4])?)
            .transpose();
        Ok(Self(crate::Camera::from_intrinsics(intrinsics, size_of(size)?, pose)?))
    }

    /// Its 3x3 matrix for a picture of `size`, in OpenCV's terms.
    fn intrinsics<'py>(&self, size: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        array_of::<f64>(
            size.py(),
            vec![self.0.intrinsics(size_of(size)?).transpose().to_cols_array()],
            &[3, 3],
        )
    }

    /// Its 4x4 pose, in OpenCV's terms.
    #[getter]
    fn camera_to_world<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        array_of::<f64>(py, vec![self.0.camera_to_world().transpose().to_cols_array()], &[4, 4])
    }

    #[getter]
    fn position(&self) -> (f64, f64, f64) {
        self.0.position.into()
    }

    #[getter]
    fn target(&self) -> (f64, f64, f64) {
        self.0.target.into()
    }

    #[getter]
    fn up(&self) -> (f64, f64, f64) {
        self.0.up.into()
    }

    #[getter]
    fn fov_y(&self) -> f64 {
        self.0.fov_y
    }

    #[getter]
    fn height(&self) -> Option<f64> {
        self.0.height()
    }

    #[getter]
    fn near(&self) -> f64 {
        self.0.near
    }

    #[getter]
    fn aperture(&self) -> f64 {
        self.0.aperture
    }

    #[getter]
    fn focus_distance(&self) -> f64 {
        self.0.focus()
    }

    fn __repr__(&self) -> String {
        let lengths = [
            ("height", self.0.height()),
            ("near", Some(self.0.near)),
            ("aperture", Some(self.0.aperture)),
            ("focus_distance", self.0.focus_distance),
        ];
        let lens =
            lengths.map(|(key, it)| it.filter(|&it| it > 0.0).map(|it| format!(", {key}={it:?}")));
        format!(
            "Camera(position={:?}, target={:?}, fov_y={:?}, up={:?}{})",
            self.position(),
            self.target(),
            self.0.fov_y,
            self.up(),
            lens.into_iter().flatten().collect::<String>()
        )
    }
}
