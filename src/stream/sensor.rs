//! Pictures, depth and masks for poses, in lockstep with the caller.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::capture::{Capture, Output};
use super::stats::FrameCounters;
use super::view_renderer::{ViewRenderer, check_moment};
use super::{Stage, StreamSettings};
use crate::Error;
use crate::gpu::{Commands, Readback};
use crate::perception::{Loss, Threshold};
use crate::render::{OutputPlanes, Purpose, ToneMap, World};
use crate::scene::{Camera, LiveScene, Scene};

/// A frame builds on the last one unless the camera has turned by this share of its field of view, or
/// moved by this share of the scene's size. Beyond that it would show too much that is lit for the first time.
const JUMP: [f64; 2] = [0.1, 0.02];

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
}

/// The frames of one camera.
struct Lane {
    viewer: ViewRenderer,
    planes: Option<OutputPlanes>,
    counters: FrameCounters,
    picture: Readback,
    last_lit: Option<Camera>,
}

fn is_lit(outputs: &[Output]) -> bool {
    outputs.iter().any(|it| matches!(it, Output::Color | Output::Radiance))
}

fn needs_surfaces(outputs: &[Output]) -> bool {
    outputs.iter().any(|it| !is_lit(&[*it]))
}

fn is_jump(from: &Camera, to: &Camera, scene: &Scene) -> bool {
    let (before, now) = (from.basis(), to.basis());
    let turn = before.forward.angle_between(now.forward).max(before.up.angle_between(now.up));
    let travel = DVec3::from(from.position).distance(to.position.into());
    let ([low, high], heights) =
        (scene.shown_bounds(), [from, to].map(|it| it.height().unwrap_or(0.0)));
    turn.to_degrees() + (from.fov_y - to.fov_y).abs() > JUMP[0] * to.fov_y
        || travel + (from.near - to.near).abs() > JUMP[1] * f64::from(low.distance(high))
        || (heights[0] - heights[1]).abs() > JUMP[0] * heights[1]
        || (from.lens_shift, from.stretch) != (to.lens_shift, to.stretch)
}

impl Lane {
    fn new(stage: &Stage, settings: &StreamSettings) -> Result<Self, Error> {
        let (gpu, viewer) = (stage.gpu(), stage.viewer(settings, Purpose::Stream)?);
        let picture = gpu.readback_for("a sensor's picture", &viewer.shown)?;
        Ok(Self {
            viewer,
            planes: None,
            counters: FrameCounters::new(gpu)?,
            picture,
            last_lit: None,
        })
    }

    fn record(
        &mut self,
        commands: &mut Commands,
        (world, scene): (&World, &Scene),
        camera: &Camera,
        outputs: &[Output],
    ) -> Result<(), Error> {
        let viewer = &mut self.viewer;
        let planes = OutputPlanes::following(self.planes.take(), &viewer.view, world)?;
        let planes = self.planes.insert(planes);
        if is_lit(outputs) {
            if self.last_lit.replace(*camera).is_some_and(|last| is_jump(&last, camera, scene)) {
                viewer.view.forget_history();
            }
            // A fixed threshold takes nothing from the budget.
            let budget = Loss::default().budget(0);
            viewer.record_picture(commands, world, camera, Some(Vec2::ZERO), budget);
            viewer.record_thresholds(commands);
        } else {
            viewer.view.record_unlit(commands, world, camera);
        }
        self.counters.record(commands, viewer, is_lit(outputs));
        if outputs.contains(&Output::Color) {
            commands.read_texture(&viewer.shown, &self.picture);
        }
        if outputs.contains(&Output::Radiance) {
            planes.record_light(commands);
        }
        if needs_surfaces(outputs) {
            planes.record_surfaces(commands, &viewer.view, outputs.contains(&Output::Normal));
        }
        planes.end_frame(commands, &viewer.view, world);
        Ok(())
    }

    fn read(
        &mut self,
        outputs: &[Output],
        live: &LiveScene,
        names: &Arc<[String]>,
    ) -> Result<Capture, Error> {
        self.viewer.view.note_hit_requests(self.counters.read(Vec::new())?.hit_requests)?;
        let (size, object_names) = (self.viewer.shown.size(), Arc::clone(names));
        let mut capture = Capture { size, object_names, ..Capture::default() };
        let Some(planes) = &self.planes else { return Ok(capture) };
        let sightings = if needs_surfaces(outputs) { planes.sightings()? } else { Vec::new() };
        for output in outputs {
            match output {
                Output::Color => {
                    let pixels = self.picture.to_vec::<[u8; 4]>()?;
                    capture.color =
                        Some(pixels.into_iter().map(|[r, g, b, _]| [r, g, b]).collect());
                }
                Output::Radiance => capture.radiance = Some(planes.radiance()?),
                Output::Depth => {
                    capture.depth = Some(sightings.iter().map(|it| it.depth).collect())
                }
                Output::Normal => capture.normal = Some(planes.normals()?),
                Output::Motion => {
                    capture.motion = Some(sightings.iter().map(|it| it.motion).collect())
                }
                Output::Object => {
                    let (mut known, mut objects) =
                        (HashMap::new(), Vec::with_capacity(sightings.len()));
                    let find = |instance: u32| {
                        let owner = live.owners_of(instance)[0].unwrap_or_default();
                        names.partition_point(|name| name.as_str() < owner) as i32
                    };
                    for run in sightings.chunk_by(|a, b| a.instance == b.instance) {
                        let index =
                            run[0].instance.map(|it| *known.entry(it).or_insert_with(|| find(it)));
                        objects.resize(objects.len() + run.len(), index.unwrap_or(-1));
                    }
                    capture.object = Some(objects);
                }
            }
        }
        Ok(capture)
    }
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
        Ok(Self { stage: stage.clone(), settings, lanes })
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
            let lanes = &mut self.lanes[..cameras.len()];
            let mut commands = stage.gpu().commands()?;
            commands.take_no_times();
            let mut shown = stage.lock();
            let mut record = || {
                lanes.iter_mut().try_for_each(|lane| lane.viewer.follow(&mut shown.world))?;
                shown.advance_wholly(&mut commands, seconds, is_lit(outputs))?;
                lanes.iter_mut().zip(cameras).try_for_each(|(lane, camera)| {
                    // Views share some uniforms, which are written ahead of a submission.
                    commands.flush();
                    lane.record(&mut commands, (&shown.world, &shown.live.scene), camera, outputs)
                })
            };
            let recorded = record();
            // Even if that failed: the world counts on what it has recorded.
            let submission = commands.submit()?;
            let (live, names) = (Arc::clone(&shown.live), shown.object_names());
            drop(shown);
            submission.wait()?;
            recorded?;
            lanes.iter_mut().map(|lane| lane.read(outputs, &live, &names)).collect()
        })?
    }
}

impl std::fmt::Debug for Sensor {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Sensor").field("size", &self.settings.size).finish_non_exhaustive()
    }
}
