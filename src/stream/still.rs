//! One finished picture: the stream's own frames, run until they settle and then averaged.

use std::f64::consts::PI;

use glam::DVec2;

use super::stats::{FrameCounters, FrameStats};
use super::still_picture::{Pixels, StillPicture};
use super::view_renderer::{ViewRenderer, check_moment};
use super::{Picture, Stage, StreamSettings};
use crate::Error;
use crate::perception::Loss;
use crate::render::{Accumulator, Purpose};
use crate::scene::{Camera, Scene};

/// Frames that fill the cache, and frames that are then averaged.
const CACHED_FRAMES: [u32; 2] = [3, 6]; // Empirical: bench frame.
/// With an aperture, this many are averaged, each through its own part of the lens.
const LENS_FRAMES: u32 = 12;

fn averaged_frames(camera: &Camera) -> u32 {
    if camera.aperture > 0.0 { LENS_FRAMES } else { CACHED_FRAMES[1] }
}

/// One of `count` parts that fill a camera's lens evenly. They come in opposite pairs, so no blur is lopsided.
fn part_of_lens(camera: &Camera, index: u32, count: u32) -> Camera {
    const GOLDEN_ANGLE: f64 = 2.399_963;
    let (pair, share) = (f64::from(index / 2), f64::from(count).sqrt().recip());
    // Spreads add as squares, and so the whole is as wide as the lens.
    let radius = ((2.0 * pair + 1.0) / f64::from(count) * (1.0 - share * share)).sqrt();
    let angle = 0.5 * GOLDEN_ANGLE * pair + PI * f64::from(index % 2);
    camera.through_lens(radius * DVec2::from_angle(angle), share)
}

impl Stage {
    /// A finished picture of what `camera` sees at a moment, which takes about ten frames' work.
    /// Of the settings, those of the encoder play no part. Changes wait until it is done.
    ///
    /// # Errors
    ///
    /// The camera, the time or a setting is out of range, or the device fails.
    pub fn still(
        &self,
        camera: &Camera,
        seconds: f64,
        settings: &StreamSettings,
    ) -> Result<Picture, Error> {
        let _changes = self.hold_changes();
        self.gpu().catching(|| {
            let mut renderer =
                StillRenderer::new(self, settings, StillRenderer::QP, *camera, seconds)?;
            (0..renderer.steps()).try_for_each(|_| renderer.step().map(drop))?;
            Ok(renderer.finish()?.displayed())
        })?
    }
}

pub(crate) struct StillRenderer {
    stage: Stage,
    viewer: ViewRenderer,
    accumulator: Accumulator,
    counters: FrameCounters,
    camera: Camera,
    seconds: f64,
    qp: u8,
    frames: [u32; 2],
    done: u32,
}

impl StillRenderer {
    /// No codec will hide a still's errors, so by default it is lit as for a nearly lossless stream.
    pub const QP: u8 = 12; // Empirical: bench frame.

    /// The thresholds are those of a stream coded at `qp`. The encoder's settings play no part.
    pub fn new(
        stage: &Stage,
        settings: &StreamSettings,
        qp: u8,
        camera: Camera,
        seconds: f64,
    ) -> Result<Self, Error> {
        check_moment(&camera, seconds)?;
        let gpu = stage.gpu();
        stage.tend_light(&camera, Some(seconds))?;
        let viewer = stage.viewer(settings, Purpose::Still)?;
        let macroblocks = viewer.quantiser.qp.size().iter().product::<u32>() as usize;
        gpu.write_texture(&viewer.quantiser.qp, &vec![i32::from(qp); macroblocks]);
        let frames = match (viewer.view.is_exact(), settings.show) {
            // Exact frames are slow, and only a map needs one before it for its history.
            (true, None) => [0, 1],
            (true, Some(_)) => [1, 1],
            (false, None) => [CACHED_FRAMES[0], averaged_frames(&camera)],
            (false, Some(_)) => [CACHED_FRAMES[0], 1],
        };
        let (accumulator, counters) = (Accumulator::new(&viewer.view)?, FrameCounters::new(gpu)?);
        Ok(Self {
            stage: stage.clone(),
            viewer,
            accumulator,
            counters,
            camera,
            seconds,
            qp,
            frames,
            done: 0,
        })
    }

    /// No settings give it more [steps](Self::steps) than this.
    pub fn most_steps(camera: &Camera) -> u32 {
        CACHED_FRAMES[0] + averaged_frames(camera)
    }

    /// How often [`StillRenderer::step`] is to be called.
    pub fn steps(&self) -> u32 {
        self.frames[0] + self.frames[1]
    }

    pub fn step(&mut self) -> Result<FrameStats, Error> {
        let averaged = self.done.checked_sub(self.frames[0]);
        // A map is wanted of the last frame only, and the error map is slow.
        let held_back = if averaged.is_none() { self.viewer.display.take() } else { None };
        let mut commands = self.stage.gpu().commands()?;
        let mut shown = self.stage.lock();
        self.viewer.follow(&mut shown.world)?;
        shown.advance(&mut commands, self.seconds)?;
        let shift = averaged.map(Accumulator::shift);
        let budget = Loss::default().budget(self.qp);
        let camera =
            averaged.map_or(self.camera, |it| part_of_lens(&self.camera, it, self.frames[1]));
        self.viewer.record_picture(&mut commands, &shown.world, &camera, shift, budget);
        self.viewer.record_thresholds(&mut commands);
        if averaged.is_some() {
            self.accumulator.record(&mut commands);
        }
        self.counters.record(&mut commands, &self.viewer, true);
        self.viewer.display = held_back.or(self.viewer.display.take());
        let submission = commands.submit()?;
        drop(shown);
        let stats = self.counters.read(submission.wait()?)?;
        self.viewer.view.note_hit_requests(stats.hit_requests)?;
        self.done += 1;
        Ok(FrameStats { frame: u64::from(self.done - 1), kind: "still", qp: self.qp, ..stats })
    }

    pub fn finish(self) -> Result<StillPicture, Error> {
        let gpu = self.stage.gpu();
        let pixels = match self.viewer.display {
            Some(_) => Pixels::Map(gpu.download_texture(&self.viewer.shown)?),
            None => Pixels::Light(self.accumulator.finish(gpu)?),
        };
        let Scene { background, exposure, .. } = *self.stage.live_scene().scene;
        Ok(StillPicture { size: self.viewer.shown.size(), pixels, background, exposure })
    }
}
