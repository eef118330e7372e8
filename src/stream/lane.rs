//! The frames of one of a sensor's cameras.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use glam::{DVec3, Vec2};

use super::capture::{Capture, Output};
use super::stats::FrameCounters;
use super::view_renderer::ViewRenderer;
use super::{Stage, StreamSettings};
use crate::Error;
use crate::gpu::{Buffer, Commands, Readback};
use crate::perception::Loss;
use crate::render::{OutputPlanes, Purpose, World};
use crate::scene::{Camera, LiveScene, Scene};

/// A frame builds on the last one unless the camera has turned by this share of its field of view, or
/// moved by this share of the scene's size. Beyond that it would show too much that is lit for the first time.
const JUMP: [f64; 2] = [0.1, 0.02];

pub(super) struct Lane {
    pub viewer: ViewRenderer,
    planes: Option<OutputPlanes>,
    counters: FrameCounters,
    picture: Readback,
    /// For outputs that stay on the device.
    pub buffers: HashMap<Output, Buffer>,
    last_lit: Option<Camera>,
}

pub(super) fn is_lit(outputs: &[Output]) -> bool {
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

/// The index of an instance's innermost object among the scene's sorted `names`.
pub(super) fn object_of(instance: u32, live: &LiveScene, names: &[String]) -> i32 {
    let owner = live.owners_of(instance)[0].unwrap_or_default();
    names.partition_point(|name| name.as_str() < owner) as i32
}

impl Lane {
    pub fn new(stage: &Stage, settings: &StreamSettings) -> Result<Self, Error> {
        let (gpu, viewer) = (stage.gpu(), stage.viewer(settings, Purpose::Stream)?);
        let picture = gpu.readback_for("a sensor's picture", &viewer.shown)?;
        Ok(Self {
            viewer,
            planes: None,
            counters: FrameCounters::new(gpu)?,
            picture,
            buffers: HashMap::new(),
            last_lit: None,
        })
    }

    /// With each instance's object in `objects`, the outputs go to its buffers and not to the host.
    pub fn record(
        &mut self,
        commands: &mut Commands,
        world: &World,
        scene: &Scene,
        camera: &Camera,
        outputs: &[Output],
        objects: Option<&Buffer>,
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
        if outputs.contains(&Output::Radiance) {
            planes.record_light(commands);
        }
        if needs_surfaces(outputs) {
            planes.record_surfaces(commands, &viewer.view);
        }
        planes.end_frame(commands, &viewer.view, world);
        let Some(objects) = objects else {
            let [color, normals, light] =
                [Output::Color, Output::Normal, Output::Radiance].map(|it| outputs.contains(&it));
            if color {
                commands.read_texture(&viewer.shown, &self.picture);
            }
            planes.record_readbacks(commands, [needs_surfaces(outputs), normals, light]);
            return Ok(());
        };
        let pixels = viewer.shown.size().iter().product::<u32>() as usize;
        for &output in outputs {
            let words = (pixels * output.layout().iter().product::<usize>()).div_ceil(4);
            let buffer = match self.buffers.entry(output) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(commands.gpu().buffer::<u32>("a sensor's output", words)?)
                }
            };
            planes.record_packing(commands, output as u32, &viewer.shown, objects, buffer)?;
        }
        Ok(())
    }

    /// Once its frame is done.
    pub fn finish(&mut self) -> Result<(), Error> {
        Ok(self.viewer.view.note_hit_requests(self.counters.read(Vec::new())?.hit_requests)?)
    }

    pub fn read(
        &self,
        outputs: &[Output],
        live: &LiveScene,
        names: &Arc<[String]>,
    ) -> Result<Capture, Error> {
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
                    let find = |instance| object_of(instance, live, names);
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
