//! Pictures, depth and masks for poses, in lockstep with the caller.

use std::sync::Arc;

use super::capture::{Capture, DeviceCapture, Output};
use super::lane::{Lane, is_lit, object_of};
use super::view_renderer::check_moment;
use super::{Stage, StreamSettings};
use crate::Error;
use crate::gpu::Buffer;
use crate::perception::Threshold;
use crate::render::ToneMap;
use crate::scene::{Camera, LiveScene};

/// How a [`Sensor`] renders.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensorSettings {
    /// Width and height in pixels, at most 8192 by 4096.
    pub size: [u32; 2],
    /// The error that the lighting works to, as a share of each pixel's luminance.
    pub threshold: f32,
    /// How light becomes displayed colour.
    pub tone_map: ToneMap,
}

impl SensorSettings {
    /// The defaults, with a threshold of 2%.
    pub fn new(width: u32, height: u32) -> Self {
        Self { size: [width, height], threshold: 0.02, tone_map: ToneMap::default() }
    }
}

/// Renders a [`Stage`] into arrays. Each frame shows every change made before it, with its bounced light,
/// and keeps no pixel of the frame before.
///
/// ```no_run
/// use lightwire::{Gpu, GpuOptions, Lighting, Output, Scene, Sensor, SensorSettings, Stage};
///
/// let gpu = Gpu::open(&GpuOptions::default())?;
/// let stage = Stage::lockstep(&gpu, Scene::built_in(), &Lighting::default())?;
/// let mut sensor = Sensor::new(&stage, &SensorSettings::new(96, 64))?;
/// let frames = sensor.capture(&[stage.scene().camera(0.0)], 0.0, &[Output::Color, Output::Depth])?;
/// assert_eq!(frames[0].depth.as_ref().map(Vec::len), Some(96 * 64));
/// # Ok::<(), lightwire::Error>(())
/// ```
pub struct Sensor {
    stage: Stage,
    settings: StreamSettings,
    /// One for each place in a list of cameras.
    lanes: Vec<Lane>,
    /// Each instance's object, with the names and the scene's layout that it is for.
    objects: Option<(Arc<[String]>, u64, Buffer)>,
}

impl Sensor {
    /// The most cameras in one call.
    pub const MOST_CAMERAS: usize = 256;

    /// Opens a sensor.
    ///
    /// # Errors
    ///
    /// A setting is out of range, or the device cannot hold pictures of this size.
    pub fn new(stage: &Stage, settings: &SensorSettings) -> Result<Self, Error> {
        let settings = StreamSettings {
            threshold: Threshold::Fixed(settings.threshold),
            tone_map: settings.tone_map,
            reuse: false,
            adaptive_quantiser: false,
            ..StreamSettings::new(settings.size[0], settings.size[1])
        };
        let lanes = vec![stage.gpu().catching(|| Lane::new(stage, &settings))??];
        Ok(Self { stage: stage.clone(), settings, lanes, objects: None })
    }

    /// Renders a frame for each camera, with the scene as it is at `seconds`, and waits for them all at once.
    /// A camera's motion is from the one that had its place in the list in the last call. Without colour
    /// or radiance among the `outputs`, nothing is shaded.
    ///
    /// # Errors
    ///
    /// A camera or the time is out of range, there are too many cameras, or the device fails.
    pub fn capture(
        &mut self,
        cameras: &[Camera],
        seconds: f64,
        outputs: &[Output],
    ) -> Result<Vec<Capture>, Error> {
        let (live, names) = self.render(cameras, seconds, outputs, false)?;
        let read = || {
            self.lanes[..cameras.len()].iter().map(|it| it.read(outputs, &live, &names)).collect()
        };
        self.stage.gpu().catching(read)?
    }

    /// The same, with the arrays left on the device.
    ///
    /// # Errors
    ///
    /// As for [`Sensor::capture`].
    pub fn capture_on_device(
        &mut self,
        cameras: &[Camera],
        seconds: f64,
        outputs: &[Output],
    ) -> Result<Vec<DeviceCapture>, Error> {
        let (_, names) = self.render(cameras, seconds, outputs, true)?;
        let of_lane = |lane: &Lane| DeviceCapture {
            buffers: outputs.iter().map(|it| lane.buffers[it].as_wgpu().clone()).collect(),
            object_names: Arc::clone(&names),
        };
        Ok(self.lanes[..cameras.len()].iter().map(of_lane).collect())
    }

    fn objects(&mut self, live: &LiveScene, names: &Arc<[String]>) -> Result<Buffer, Error> {
        let (layout, count) = (live.scene.layout, live.scene.geometry.instances.len() as u32);
        if let Some((.., known)) =
            self.objects.as_ref().filter(|it| Arc::ptr_eq(&it.0, names) && it.1 == layout)
        {
            return Ok(known.clone());
        }
        let instances = &live.scene.geometry.instances;
        let object = |it: u32| {
            if instances[it as usize].is_vacant() { -1 } else { object_of(it, live, names) }
        };
        let table = self
            .stage
            .gpu()
            .buffer_with("the objects", &(0..count).map(object).collect::<Vec<_>>())?;
        Ok(self.objects.insert((Arc::clone(names), layout, table)).2.clone())
    }

    /// Gives the scene that the frames show, and its objects' names.
    fn render(
        &mut self,
        cameras: &[Camera],
        seconds: f64,
        outputs: &[Output],
        stays_on_device: bool,
    ) -> Result<(Arc<LiveScene>, Arc<[String]>), Error> {
        if cameras.len() > Self::MOST_CAMERAS {
            let (most, count) = (Self::MOST_CAMERAS, cameras.len());
            return Err(Error::Invalid(format!(
                "at most {most} cameras render together, not {count}"
            )));
        }
        cameras.iter().try_for_each(|camera| check_moment(camera, seconds))?;
        let stage = self.stage.clone();
        for camera in cameras.iter().filter(|_| is_lit(outputs)) {
            stage.tend_light(camera, None)?;
        }
        stage.gpu().catching(|| {
            while self.lanes.len() < cameras.len() {
                self.lanes.push(Lane::new(&stage, &self.settings)?);
            }
            let mut commands = stage.gpu().commands()?;
            commands.take_no_times();
            let mut shown = stage.lock();
            let (live, names) = (Arc::clone(&shown.live), shown.object_names());
            let objects = stays_on_device.then(|| self.objects(&live, &names)).transpose()?;
            let lanes = &mut self.lanes[..cameras.len()];
            let mut record = || {
                lanes.iter_mut().try_for_each(|lane| lane.viewer.follow(&mut shown.world))?;
                shown.advance_wholly(&mut commands, seconds, is_lit(outputs))?;
                lanes.iter_mut().zip(cameras).try_for_each(|(lane, camera)| {
                    // Views share some uniforms, which are written ahead of a submission.
                    commands.flush();
                    lane.record(
                        &mut commands,
                        &shown.world,
                        &shown.live.scene,
                        camera,
                        outputs,
                        objects.as_ref(),
                    )
                })
            };
            let recorded = record();
            // Even if that failed: the world counts on what it has recorded.
            let submission = commands.submit()?;
            drop(shown);
            submission.wait()?;
            recorded?;
            lanes.iter_mut().try_for_each(Lane::finish).map(|()| (live, names))
        })?
    }
}

impl std::fmt::Debug for Sensor {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Sensor").field("size", &self.settings.size).finish_non_exhaustive()
    }
}
