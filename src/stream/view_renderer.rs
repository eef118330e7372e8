//! The renderer and the perception model of one viewer, wired together. Streams and stills share it.

use glam::Vec2;

use super::StreamSettings;
use crate::Error;
use crate::coupling::QuantiserMap;
use crate::gpu::{Commands, Format, Gpu, Texture};
use crate::perception::{Budget, Perception, PerceptionInputs, Threshold};
use crate::render::{
    Accuracy, FrameRequest, Map, MapDisplay, Presenter, Purpose, View, World, WorldResources,
};
use crate::scene::Camera;

pub(super) struct ViewRenderer {
    pub view: View,
    pub perception: Perception,
    pub quantiser: QuantiserMap,
    /// The picture, or the map that takes its place.
    pub shown: Texture,
    presenter: Presenter,
    pub display: Option<MapDisplay>,
    adapts_quantiser: bool,
    shares_rays: bool,
    /// What the last frame worked to. `None` if its thresholds are another model's.
    last_budget: Option<Budget>,
}

pub(super) fn check_moment(camera: &Camera, seconds: f64) -> Result<(), Error> {
    if !seconds.is_finite() {
        return Err(Error::Invalid("the time must be a finite number of seconds".to_owned()));
    }
    camera.check().map_err(|fault| Error::Invalid(fault.to_string()))
}

impl ViewRenderer {
    /// It shows the picture.
    pub fn new(
        gpu: &Gpu,
        world: &WorldResources,
        settings: &StreamSettings,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        settings.check()?;
        let view = View::new(
            world,
            settings.size,
            settings.tone_map,
            if purpose == Purpose::Stream && !settings.reuse {
                Purpose::StreamWithoutReuse
            } else {
                purpose
            },
        )?;
        let thresholds = view.thresholds();
        let quantiser = QuantiserMap::new(gpu, settings.size)?;
        let inputs = PerceptionInputs {
            picture: &view.picture,
            carried: &thresholds.carried,
            quantiser: &quantiser,
            thresholds: &thresholds.next,
            threshold_shift: thresholds.shift,
            block_errors: &thresholds.block_errors,
            tone_map: view.tone_map.code(),
        };
        let shown = gpu.texture("the shown picture", settings.size, Format::Rgba8Unorm)?;
        Ok(Self {
            presenter: Presenter::new(&view, &shown)?,
            perception: Perception::new(gpu, &inputs, settings.threshold)?,
            shown,
            view,
            quantiser,
            display: None,
            adapts_quantiser: settings.adaptive_quantiser && purpose != Purpose::Still,
            shares_rays: settings.shares_rays,
            last_budget: None,
        })
    }

    pub fn set_threshold(&mut self, threshold: Threshold) -> Result<(), Error> {
        if threshold != self.perception.threshold() {
            self.perception.set_threshold(threshold)?;
            self.last_budget = None;
        }
        Ok(())
    }

    pub fn show(&mut self, world: &World, map: Option<Map>) -> Result<(), Error> {
        self.view.keep_cut_sizes(map == Some(Map::Cut))?;
        let display = |map| MapDisplay::new(map, world, &self.view, &self.quantiser, &self.shown);
        self.display = map.map(display).transpose()?;
        Ok(())
    }

    /// Comes before the world advances. If another has taken its place, the view is made again.
    pub fn follow(&mut self, world: &mut World) -> Result<(), Error> {
        if self.view.world_id != world.id {
            self.view = self.view.of_next(world)?;
            self.presenter = Presenter::new(&self.view, &self.shown)?;
            let map = self.display.take().map(|display| display.map);
            self.show(world, map)?;
        } else if self.view.has_seen(world) {
            world.note_later_frame();
        }
        Ok(self.view.follow(world)?)
    }

    /// All that comes before the encoder. A frame that will not be shown has no `shift`.
    pub fn record_picture(
        &mut self,
        commands: &mut Commands,
        world: &World,
        camera: &Camera,
        shift: Option<Vec2>,
        budget: Budget,
    ) {
        let threshold = self.perception.threshold();
        let last = self.last_budget.replace(budget);
        let follows_paper = matches!(threshold, Threshold::Paper | Threshold::PaperQuantised);
        let relative_error = threshold.relative_error(budget.qp);
        let mut accuracy = match self.shares_rays && !follows_paper {
            true => Accuracy::sharing_rays(relative_error),
            false => Accuracy::plain(relative_error),
        };
        let mut threshold_scale = 1.0;
        if threshold == Threshold::Codec {
            (accuracy.code_error, accuracy.noise_gain) = (budget.bias, budget.noise / budget.bias);
            threshold_scale = budget.bias / last.unwrap_or(budget).bias;
        }
        // These maps read the gathered light of every pixel.
        let map = self.display.as_ref().map(|display| display.map);
        let needs_all = matches!(map, Some(Map::Cut | Map::Error));
        let request = FrameRequest {
            camera: *camera,
            shift: shift.unwrap_or_default(),
            is_draft: shift.is_none(),
            accuracy,
            compensates_motion: threshold != Threshold::PaperQuantised,
            threshold_scale,
            keeps_pixels: last.is_some() && !follows_paper && !needs_all,
        };
        self.view.record(commands, world, &request);
        self.perception.record_masking(commands, self.adapts_quantiser);
        match &self.display {
            Some(display) => display.record(commands),
            None => self.presenter.record(commands, &self.view),
        }
    }

    /// What comes after the encoder has written the quantiser map.
    pub fn record_thresholds(&self, commands: &mut Commands) {
        self.last_budget.iter().for_each(|it| self.perception.record_thresholds(commands, *it));
    }
}
