//! `lightwire.Encoder` and `lightwire.Packet`.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::arrays::{Given, shape_among};
use super::bridge::{Bridge, span_of};
use super::camera::size_of;
use super::dlpack::{self, Borrowed, DataType};
use super::errors::{EncoderError, choice, invalid};
use super::process::{self, Shared, perform};
use crate::cli::choices;
use crate::cli::sinks::{Container, Destinations, Sinks};
use crate::gpu::lock;
use crate::{Content, Gpu, PixelFormat, Rate, RawLayout, VideoEncoder, VideoFrame, VideoSettings};

/// One frame of H.264. `bytes(packet)` is an access unit in Annex B form.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Packet(crate::Packet);

#[pymethods]
impl Packet {
    /// Whether decoding can start here.
    #[getter]
    fn is_key(&self) -> bool {
        self.0.is_key
    }

    /// The frame's quantiser.
    #[getter]
    fn qp(&self) -> u8 {
        self.0.qp
    }

    /// The frame's number, from zero.
    #[getter]
    fn frame(&self) -> u64 {
        self.0.frame
    }

    fn __bytes__(&self) -> &[u8] {
        &self.0.data
    }

    fn __len__(&self) -> usize {
        self.0.data.len()
    }
}

struct Film {
    encoder: VideoEncoder,
    /// It is finished when this is dropped, if it has a frame.
    file: Option<Sinks>,
    has_frames: bool,
    gpu: Gpu,
    /// Once a tensor of CUDA's has come: the way for those, if there is one.
    bridge: Option<Option<Bridge>>,
}

impl Film {
    fn encode(&mut self, frame: VideoFrame) -> PyResult<Packet> {
        let packet = self.encoder.encode_frame(frame)?;
        self.file
            .iter_mut()
            .try_for_each(|file| file.write(&packet, [None; 2], &()))
            .map_err(failure)?;
        self.has_frames = true;
        Ok(Packet(packet))
    }

    fn finish(&mut self) -> PyResult<()> {
        self.file.take().filter(|_| self.has_frames).map_or(Ok(()), Sinks::commit).map_err(failure)
    }
}

impl Drop for Film {
    fn drop(&mut self) {
        // Only `close` has anyone to tell of a failure.
        _ = self.finish();
    }
}

fn failure(error: impl ToString) -> PyErr {
    EncoderError::new_err(error.to_string())
}

/// Encodes pictures of `size`, which is an even width and height, as H.264.
///
/// The options are those of `lightwire encode`, with rates in bits per second. With a `path` that ends in .mp4 or
/// .h264 it also writes that file, which appears when it is closed. As a context manager it closes itself.
#[pyclass(frozen, module = "lightwire")]
pub(super) struct Encoder {
    film: Shared<Mutex<Option<Film>>>,
    size: [u32; 2],
}

impl Encoder {
    /// `None` unless it is a tensor on this very device, whose memory CUDA can share.
    fn encode_on_device(
        &self,
        picture: &Bound<PyAny>,
        shapes: &[&[usize]],
    ) -> PyResult<Option<Packet>> {
        let Some((dlpack::CUDA, ordinal)) = dlpack::device_of(picture)? else { return Ok(None) };
        let tensor = Borrowed::new(picture)?;
        shape_among("picture", &tensor.shape, shapes)?;
        if tensor.data_type != DataType::UINT8 {
            return Err(invalid(format!(
                "`picture` must hold uint8, not {}",
                tensor.data_type.name()
            )));
        }
        let layout = RawLayout::packed(PixelFormat::Rgba, self.size[0]);
        self.with_film(picture.py(), move |film| {
            let bridge = film.bridge.get_or_insert_with(|| Bridge::new(&film.gpu).ok());
            let way = bridge.as_mut().filter(|it| it.ordinal() == ordinal).zip(span_of(&tensor));
            let pixels = way
                .map(|(bridge, (first, bytes))| bridge.fetch(&tensor, first, bytes))
                .transpose()?;
            pixels.map(|it| film.encode(VideoFrame::Buffer(&it, layout))).transpose()
        })
    }

    fn with_film<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Film) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let film = self.film.get();
        perform(py, move || {
            work(lock(&film).as_mut().ok_or_else(|| invalid("the encoder is closed"))?)
        })
    }
}

#[pymethods]
impl Encoder {
    #[new]
    #[pyo3(signature = (size, path = None, *, fps = 30.0, qp = None, bitrate = None, max_bitrate = None, profile = "high", key_interval = None, adapter = None))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        size: &Bound<PyAny>,
        path: Option<PathBuf>,
        fps: f64,
        qp: Option<i64>,
        bitrate: Option<f64>,
        max_bitrate: Option<f64>,
        profile: &str,
        key_interval: Option<u32>,
        adapter: Option<String>,
    ) -> PyResult<Self> {
        if bitrate.is_some() && (qp.is_some() || max_bitrate.is_some()) {
            return Err(invalid("`bitrate` takes the place of `qp` and `max_bitrate`"));
        }
        let qp = qp.map(|qp| {
            u8::try_from(qp).map_err(|_| invalid(format!("the QP must be 0 to 51, not {qp}")))
        });
        let [bitrate, max_bitrate] = [bitrate, max_bitrate].map(|rate| rate.map(|it| it as u32));
        let (py, size @ [width, height]) = (size.py(), size_of(size)?);
        let settings = VideoSettings {
            fps,
            rate: Rate::chosen(qp.transpose()?, bitrate, max_bitrate),
            profile: choice("profile", choices::PROFILE, profile)?,
            key_interval,
            content: Content::Footage,
            ..VideoSettings::new(width, height)
        };
        let film = perform(py, move || {
            let (mut settings, mut file) = (settings.for_encoder()?, None);
            if let Some(film) = &path {
                let container = Container::of(film).filter(|it| it.is_coded());
                let container = container.ok_or_else(|| {
                    invalid(format!(
                        "cannot tell the format of {}: name it .mp4 or .h264",
                        film.display()
                    ))
                })?;
                let destinations =
                    Destinations { container, film, source: None, recon: None, stats: None };
                settings = destinations.complete(settings);
                file = Some(Sinks::create(&destinations, &settings).map_err(failure)?);
            }
            let gpu = process::gpu(&process::options_for(adapter))?;
            let encoder = VideoEncoder::with_settings(&gpu, &settings)?;
            Ok(Shared::new(
                Some(Film { encoder, file, has_frames: false, gpu, bridge: None }).into(),
            ))
        })?;
        Ok(Self { film, size })
    }

    /// Encodes an array or a DLPack tensor of uint8 sRGB codes: height x width x 3, or 4 with a last channel that is ignored.
    fn encode(&self, picture: &Bound<PyAny>) -> PyResult<Packet> {
        let [width, height] = self.size.map(|side| side as usize);
        let shapes: [&[usize]; 2] = [&[height, width, 3], &[height, width, 4]];
        if let Some(packet) = self.encode_on_device(picture, &shapes)? {
            return Ok(packet);
        }
        let given = Given::new("picture", picture)?;
        let format = [PixelFormat::Rgb24, PixelFormat::Rgba][given.shape_among(&shapes)?];
        let (bytes, layout) = (given.bytes()?, RawLayout::packed(format, self.size[0]));
        self.with_film(picture.py(), move |film| film.encode(VideoFrame::Bytes(&bytes, layout)))
    }

    /// Makes the next frame one that decoding can start at.
    fn request_key_frame(&self, py: Python) -> PyResult<()> {
        self.with_film(py, |film| {
            film.encoder.request_key_frame();
            Ok(())
        })
    }

    /// Finishes its file, if it has one, and frees its memory.
    fn close(&self, py: Python) -> PyResult<()> {
        let film = self.film.get();
        perform(py, move || lock(&film).take().map_or(Ok(()), |mut film| film.finish()))
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<PyTuple>) -> PyResult<()> {
        self.close(_exception.py())
    }
}
