//! The renderer and the perception model of one viewer, wired together. Streams and stills share it.

use glam::Vec2;

use super::StreamSettings;
use crate::Error;
use crate::coupling::QuantiserMap;
use crate::gpu::{Commands, Format, Gpu, Texture};
use crate::perception::{Perception, PerceptionInputs, Threshold, pooled_error_at};
use crate::render::{Accuracy, Map, MapDisplay, Shot, View, World};
use crate::scene::Camera;

pub(super) struct Viewer {
    pub view: View,
    pub perception: Perception,
    pub quantiser: QuantiserMap,
    /// The picture, or the map that takes its place.
    pub shown: Texture,
    pub display: Option<MapDisplay>,
    pub threshold: Threshold,
    adapts_quantiser: bool,
}

pub(super) fn check_moment(camera: &Camera, seconds: f64) -> Result<(), Error> {
    if !seconds.is_finite() {
        return Err(Error::Invalid("the time must be a finite number of seconds".to_owned()));
    }
    camera.check().map_err(|fault| Error::Invalid(fault.to_string()))
}

impl Viewer {
    pub fn new(gpu: &Gpu, world: &World, settings: &StreamSettings) -> Result<Self, Error> {
        settings.check()?;
        let view = View::new(world, settings.size, settings.tone_map)?;
        let quantiser = QuantiserMap::new(gpu, settings.size)?;
        let inputs = PerceptionInputs {
            picture: &view.picture,
            luminance: &view.luminance,
            carried: view.budgets(),
            quantiser: &quantiser,
            thresholds: view.thresholds(),
            tone_map: settings.tone_map.code(),
        };
        let mut viewer = Self {
            perception: Perception::new(gpu, &inputs)?,
            shown: gpu.texture("the shown picture", settings.size, Format::Rgba8Unorm)?,
            view,
            quantiser,
            display: None,
            threshold: settings.threshold,
            adapts_quantiser: settings.adaptive_quantiser,
        };
        viewer.show(world, settings.show)?;
        Ok(viewer)
    }

    pub fn show(&mut self, world: &World, map: Option<Map>) -> Result<(), Error> {
        self.view.keep_cut_sizes(map == Some(Map::Cut))?;
        let display = |map| MapDisplay::new(map, world, &self.view, &self.quantiser, &self.shown);
        self.display = map.map(display).transpose()?;
        Ok(())
    }

    /// All that comes before the encoder. `qp` is what that is expected to use.
    pub fn record_picture(
        &mut self,
        commands: &mut Commands,
        world: &World,
        camera: &Camera,
        shift: Vec2,
        qp: u8,
    ) {
        let relative_error = self.threshold.relative_error();
        let accuracy = match self.threshold {
            Threshold::Codec => Accuracy::thrifty(relative_error, pooled_error_at(qp)),
            _ => Accuracy::plain(relative_error),
        };
        let compensates_motion = self.threshold != Threshold::PaperQuantised;
        self.view.record(
            commands,
            world,
            &Shot { camera: *camera, shift, accuracy, compensates_motion },
        );
        self.perception.record_masking(commands, self.threshold, self.adapts_quantiser);
        match &self.display {
            Some(display) => display.record(commands),
            None => commands.copy_texture(&self.view.picture, &self.shown),
        }
    }

    /// What comes after the encoder has written the quantiser map.
    pub fn record_thresholds(&self, commands: &mut Commands) {
        self.perception.record_thresholds(commands, self.threshold);
    }
}
