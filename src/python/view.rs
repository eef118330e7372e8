//! `lightwire.View`.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyList;

use super::bridge::{Bridge, Memory};
use super::camera::Camera;
use super::errors::{choice, invalid};
use super::frame::Frame;
use super::process::{Shared, perform};
use super::stage_state::StageState;
use super::tensor::Tensor;
use crate::cli::choices::Choices;
use crate::gpu::lock;
use crate::{Capture, DeviceCapture, Output, Sensor, SensorSettings};

/// In the order of the enum.
const OUTPUTS: Choices<Output> = &[
    (Output::Color, "color", ""),
    (Output::Radiance, "radiance", ""),
    (Output::Depth, "depth", ""),
    (Output::Normal, "normal", ""),
    (Output::Object, "object", ""),
    (Output::Motion, "motion", ""),
];

/// A sensor, with its way into CUDA if the frames stay on the device.
type Taker = (Sensor, Option<Bridge>);

enum Rendered {
    OnHost(Vec<Capture>),
    /// With the memory of each capture's outputs, in order.
    OnDevice(Vec<DeviceCapture>, Vec<Memory>),
}

/// Renders a stage at one size. `Stage.view` makes it, and it keeps that stage alive.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct View {
    state: Shared<(Arc<StageState>, Mutex<Taker>)>,
    /// Its width and its height.
    #[pyo3(get)]
    size: (u32, u32),
}

impl View {
    pub fn new(
        stage: Arc<StageState>,
        settings: &SensorSettings,
        is_for_cuda: bool,
    ) -> PyResult<Self> {
        let bridge = is_for_cuda.then(|| Bridge::new(stage.stage.gpu())).transpose()?;
        let sensor = (Sensor::new(&stage.stage, settings)?, bridge);
        Ok(Self { state: Shared::new((stage, sensor.into())), size: settings.size.into() })
    }
}

#[pymethods]
impl View {
    /// Renders what `camera` sees, with every change so far. A list of cameras renders together, and gives a list.
    ///
    /// `outputs` names the arrays that are wanted: "color", "radiance", "depth", "normal", "object" and "motion". By
    /// default it is the first. Without that or the second, nothing is shaded.
    #[pyo3(signature = (camera, outputs = None))]
    fn render<'py>(
        &self,
        camera: &Bound<'py, PyAny>,
        outputs: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, is_one) = (camera.py(), camera.is_instance_of::<Camera>());
        let cameras =
            if is_one { camera.extract().map(|it| vec![it]).ok() } else { camera.extract().ok() };
        let cameras: Vec<PyRef<Camera>> = cameras.ok_or_else(|| {
            invalid(format!("`camera` must be a Camera or a list of them, not {camera}"))
        })?;
        let cameras: Vec<_> = cameras.iter().map(|it| it.0).collect();
        let names = outputs.map(|it| {
            let names = it.extract::<String>().map(|name| vec![name]).or_else(|_| it.extract());
            names.map_err(|_| invalid(format!("`outputs` must be a list of names, not {it}")))
        });
        let names = names.transpose()?.unwrap_or_else(|| vec!["color".to_owned()]);
        let outputs = names
            .iter()
            .map(|name| choice("output", OUTPUTS, name))
            .collect::<PyResult<Vec<_>>>()?;
        let state = self.state.get();
        let seconds = *lock(&state.0.seconds);
        let (size, asked) = (<[u32; 2]>::from(self.size), outputs.clone());
        let rendered = perform(py, move || match &mut *lock(&state.1) {
            (sensor, None) => Ok(Rendered::OnHost(sensor.capture(&cameras, seconds, &asked)?)),
            (sensor, Some(bridge)) => {
                let captures = sensor.capture_on_device(&cameras, seconds, &asked)?;
                let buffers: Vec<_> = captures.iter().flat_map(|it| it.buffers.clone()).collect();
                Ok(Rendered::OnDevice(captures, bridge.send(&buffers)?))
            }
        })?;
        let frames: Vec<Frame> = match rendered {
            Rendered::OnHost(captures) => {
                captures.into_iter().map(|it| Frame::new(py, it)).collect::<PyResult<_>>()?
            }
            Rendered::OnDevice(captures, memories) => {
                let mut memories = memories.into_iter();
                let tensor = |(&output, memory)| {
                    (OUTPUTS[output as usize].1, Tensor::new(memory, output, size))
                };
                let frame = |it: DeviceCapture| {
                    Frame::of_tensors(
                        py,
                        size,
                        outputs.iter().zip(&mut memories).map(tensor),
                        it.object_names,
                    )
                };
                captures.into_iter().map(frame).collect::<PyResult<_>>()?
            }
        };
        let frames = PyList::new(py, frames)?;
        if is_one { frames.get_item(0) } else { Ok(frames.into_any()) }
    }
}
