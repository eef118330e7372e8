//! One viewer's stream. [`Stream::begin_frame`] is the whole frame, from top to bottom.

mod bench;
mod capture;
mod current;
mod lane;
mod layering;
mod pick;
mod picture;
mod planner;
mod sensor;
mod settings;
mod stage;
mod stats;
mod still;
#[cfg(feature = "cli")]
mod still_file;
mod still_picture;
#[cfg(test)]
mod tests;
mod view_renderer;

use std::collections::VecDeque;

use glam::Vec2;

pub use bench::KernelTimer;
pub use capture::{Capture, DeviceCapture, Output};
pub(crate) use current::Expects;
pub use pick::Pick;
pub use picture::Picture;
pub(crate) use planner::in_background;
pub use sensor::{Sensor, SensorSettings};
pub(crate) use settings::MAX_SIZE;
pub use settings::StreamSettings;
pub use stage::Stage;
pub use stats::FrameStats;
pub(crate) use stats::stage_of;
pub(crate) use still::StillRenderer;
#[cfg(feature = "cli")]
pub(crate) use still_file::StillFormat;

use crate::Error;
use crate::codec::{self, Encoder, EncoderInputs, EncoderSettings, Packet, Rate};
use crate::gpu::{Submission, Texture};
use crate::layers::LayerSettings;
use crate::perception::{Budget, Loss, Threshold};
use crate::render::{Map, Purpose, View};
use crate::scene::{Camera, Pose, Scene};
use current::CurrentScene;
use layering::Layering;
use stats::FrameCounters;
use view_renderer::{ViewRenderer, check_moment};

/// A camera's view of a [`Stage`], as H.264. It has its own history and its own encoder.
///
/// ```no_run
/// use lightwire::{Gpu, GpuOptions, Lighting, Scene, Stage, Stream, StreamSettings};
///
/// let gpu = Gpu::open(&GpuOptions::default())?;
/// let stage = Stage::new(&gpu, Scene::built_in(), &Lighting::default())?;
/// let mut stream = Stream::new(&stage, &StreamSettings::new(96, 64))?;
/// let packet = stream.frame(&stage.scene().camera(0.0), 0.0)?;
/// assert!(packet.is_key);
/// # Ok::<(), lightwire::Error>(())
/// ```
pub struct Stream {
    stage: Stage,
    viewer: ViewRenderer,
    layering: Option<Layering>,
    encoder: Box<dyn Encoder>,
    in_flight: VecDeque<(Submission, FrameCounters)>,
    idle_counters: Vec<FrameCounters>,
    loss: Loss,
    /// The quantisers and costs of finished frames that `loss` has yet to take in.
    costs: VecDeque<Option<(u8, f32)>>,
    /// What the latest frames showed.
    run: Option<UnchangedFrames>,
    /// The scene's shot, while the camera is the scene's own.
    shot: Option<u32>,
    /// The picture for the caller, once it has been asked for.
    opaque: Option<Texture>,
    /// Whether statistics get the device's time for each pass.
    takes_times: bool,
}

/// Frames in a row that showed the same thing.
struct UnchangedFrames {
    camera: Camera,
    /// The scene's revision, and its pose.
    scene: (u64, Pose),
    qp: u8,
    frames: u32,
}

/// A finished frame.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame {
    /// Its video.
    pub packet: Packet,
    /// What it cost.
    pub stats: FrameStats,
    /// I420, if the encoder's settings ask for them.
    pub(crate) source: Option<Vec<u8>>,
    pub(crate) recon: Option<Vec<u8>>,
}

impl Stream {
    /// Opens a stream and its encoder.
    ///
    /// # Errors
    ///
    /// A setting is out of range, the encoder that was asked for is not available, or the device
    /// cannot hold pictures of this size.
    pub fn new(stage: &Stage, settings: &StreamSettings) -> Result<Self, Error> {
        stage.gpu().catching(|| Self::with_encoder(stage, settings, &settings.for_encoder()?))?
    }

    pub(crate) fn with_encoder(
        stage: &Stage,
        settings: &StreamSettings,
        encoder: &EncoderSettings,
    ) -> Result<Self, Error> {
        Self::with_layers(stage, settings, encoder.clone(), None)
    }

    /// With `layers`, the video is an enhancement layer wherever that saves bits.
    pub(crate) fn with_layers(
        stage: &Stage,
        settings: &StreamSettings,
        mut encoder: EncoderSettings,
        layers: Option<&LayerSettings>,
    ) -> Result<Self, Error> {
        let gpu = stage.gpu();
        let purpose = if layers.is_some() { Purpose::Layers } else { Purpose::Stream };
        let mut viewer = stage.viewer(settings, purpose)?;
        let mut inputs = EncoderInputs {
            picture: viewer.shown.clone(),
            motion: viewer.view.motion().clone(),
            quantiser: viewer.quantiser.clone(),
        };
        let layering = layers
            .map(|layers| Layering::new(stage, &mut viewer, layers, &mut encoder, &mut inputs))
            .transpose()?;
        Ok(Self {
            stage: stage.clone(),
            encoder: codec::open(gpu, &encoder, inputs)?,
            viewer,
            layering,
            in_flight: VecDeque::new(),
            idle_counters: vec![FrameCounters::new(gpu)?, FrameCounters::new(gpu)?],
            loss: Loss::default(),
            costs: VecDeque::new(),
            run: None,
            shot: None,
            opaque: None,
            takes_times: false,
        })
    }

    /// Renders and encodes the view from `camera`, with the scene as it is at `seconds`.
    ///
    /// # Errors
    ///
    /// The camera or the time is not finite, which leaves the stream usable; or the device fails.
    pub fn frame(&mut self, camera: &Camera, seconds: f64) -> Result<Packet, Error> {
        self.begin_frame(camera, seconds)?;
        Ok(self.end_frame()?.packet)
    }

    /// The first half of [`Stream::frame`], which does not wait for the device. A second frame may
    /// begin before the first ends, which overlaps the device's work with the host's.
    ///
    /// # Errors
    ///
    /// As for [`Stream::frame`], or two frames are in flight already.
    pub fn begin_frame(&mut self, camera: &Camera, seconds: f64) -> Result<(), Error> {
        self.begin_revision(camera, seconds, None).map(drop)
    }

    /// Returns the revision of the scene that the frame shows. A layered stream names the only
    /// `edition` of the tables that its client has, and begins no frame of another.
    pub(crate) fn begin_revision(
        &mut self,
        camera: &Camera,
        seconds: f64,
        edition: Option<u64>,
    ) -> Result<Option<u64>, Error> {
        check_moment(camera, seconds)?;
        let stage = self.stage.clone();
        stage.tend_light(camera, None)?;
        let mut shown = stage.lock();
        if edition.is_some_and(|edition| edition != shown.world.edition) {
            return Ok(None);
        }
        stage.gpu().catching(|| self.submit_frame(&mut shown, camera, seconds))??;
        Ok(Some(shown.live.scene.revision))
    }

    fn submit_frame(
        &mut self,
        shown: &mut CurrentScene,
        camera: &Camera,
        seconds: f64,
    ) -> Result<(), Error> {
        let Some(idle) = self.idle_counters.len().checked_sub(1) else {
            return Err(Error::Invalid("two frames are in flight already".to_owned()));
        };
        self.viewer.follow(&mut shown.world)?;
        self.follow_cuts(camera, seconds);
        if shown.world.is_settling() {
            self.run = None;
        }
        let frames = self.extend_run(&shown.live.scene, camera, seconds);
        let needs_rendering = frames <= View::FRAMES_TO_SETTLE;
        let budget = self.next_budget();

        let mut commands = self.stage.gpu().commands()?;
        if !self.takes_times {
            commands.take_no_times();
        }
        if needs_rendering {
            let follows_codec = self.viewer.perception.threshold() == Threshold::Codec;
            shown.world.allow_lag(follows_codec.then_some(budget.bias));
            // Instances, their hierarchy, photons and the light tree, if anything has moved.
            if let Err(error) = shown.advance(&mut commands, seconds) {
                // The world counts on what it has recorded.
                commands.flush();
                return Err(error.into());
            }
            self.layering.iter_mut().for_each(|it| it.prepare(&mut commands, &shown.world));
            // Visibility, reprojection, lightcuts, and the shading of what cannot be kept.
            self.viewer.record_picture(
                &mut commands,
                &shown.world,
                camera,
                Some(Vec2::ZERO),
                budget,
            );
        }
        // With layers, the encoder gets only what the client's own base layer lacks.
        let qp = self.encoder.next_qp();
        if let Some(layering) = &mut self.layering
            && layering.record(&mut commands, &self.viewer, &shown.world, needs_rendering, qp)?
        {
            self.encoder.request_key_frame();
        }
        // The motion field goes in, and the quantiser map comes out.
        let encoded = self.encoder.record(&mut commands);
        if needs_rendering {
            self.layering.iter().for_each(|it| it.layers.record_composed_qp(&mut commands));
            self.viewer.record_thresholds(&mut commands);
        }
        self.idle_counters[idle].record(&mut commands, &self.viewer, needs_rendering);
        // Even if the encoder failed: the world counts on what it has recorded.
        let submission = commands.submit()?;
        encoded?;
        // The counters are taken only now, so that a frame which fails does not lose them.
        self.in_flight.push_back((submission, self.idle_counters.remove(idle)));
        Ok(())
    }

    /// The last frame may still be in flight. It is left out even if it is not, so that overlapping
    /// frames changes no picture.
    fn next_budget(&mut self) -> Budget {
        let known = (self.costs.len() + self.in_flight.len()).saturating_sub(1);
        for (qp, cost) in self.costs.drain(..known).flatten() {
            self.loss.note(qp, cost);
        }
        self.loss.budget(self.encoder.next_qp())
    }

    /// The first part of [`Stream::end_frame`], after which the device is free for other work.
    pub(crate) fn await_device(&self) -> Result<(), Error> {
        Ok(self.in_flight.front().map_or(Ok(()), |(submission, _)| submission.await_device())?)
    }

    pub(crate) fn stage(&self) -> &Stage {
        &self.stage
    }

    /// Waits for the oldest frame in flight, and codes its packet.
    ///
    /// # Errors
    ///
    /// No frame is in flight, or the device fails.
    pub fn end_frame(&mut self) -> Result<Frame, Error> {
        self.stage.gpu().clone().catching(|| self.finish_frame())?
    }

    fn finish_frame(&mut self) -> Result<Frame, Error> {
        let (submission, counters) =
            self.in_flight.pop_front().ok_or(Error::Invalid("no frame is in flight".to_owned()))?;
        let stats = submission.wait().and_then(|passes| counters.read(passes));
        self.idle_counters.push(counters);
        let stats = stats?;
        self.viewer.view.note_hit_requests(stats.hit_requests)?;
        let encoded = self.encoder.finish()?;
        self.costs.push_back(encoded.cost.map(|cost| (encoded.packet.qp, cost)));
        let stats = stats.with_packet(&encoded.packet, encoded.host_time);
        let mut frame =
            Frame { packet: encoded.packet, source: encoded.source, recon: encoded.recon, stats };
        self.layering.iter_mut().try_for_each(|it| it.finish(self.stage.gpu(), &mut frame))?;
        Ok(frame)
    }

    /// Whether [`FrameStats::ms`] gets the device's time for each stage, if the device can tell it.
    /// Taking those times slows the device a little.
    pub fn set_timed(&mut self, is_timed: bool) {
        self.takes_times = is_timed;
    }

    fn follow_cuts(&mut self, camera: &Camera, seconds: f64) {
        let scene = self.stage.scene();
        let shot = (scene.camera(seconds) == *camera).then(|| scene.shot(seconds));
        if std::mem::replace(&mut self.shot, shot)
            .zip(shot)
            .is_some_and(|(before, now)| before != now)
        {
            self.cut();
        }
    }

    /// The run that a frame of this moment would extend. A finer quantiser needs finer lighting.
    fn continued_run(&self, camera: &Camera, scene: &(u64, Pose)) -> Option<&UnchangedFrames> {
        let is_same = |run: &&UnchangedFrames| run.camera == *camera && run.scene == *scene;
        self.run.as_ref().filter(is_same).filter(|run| self.encoder.next_qp() >= run.qp)
    }

    /// Returns the run's length with this frame.
    fn extend_run(&mut self, scene: &Scene, camera: &Camera, seconds: f64) -> u32 {
        let scene = (scene.revision, scene.pose(seconds));
        let (qp, frames) = self
            .continued_run(camera, &scene)
            .map_or((self.encoder.next_qp(), 1), |run| (run.qp, run.frames.saturating_add(1)));
        self.run = Some(UnchangedFrames { camera: *camera, scene, qp, frames });
        frames
    }

    /// Whether the picture has converged, so that a frame of this moment would only repeat it.
    /// Such a frame is not rendered again, and a live stream need not send it at all.
    pub fn is_settled(&self, camera: &Camera, seconds: f64) -> bool {
        let scene = &self.stage.live_scene().scene;
        self.continued_run(camera, &(scene.revision, scene.pose(seconds)))
            .is_some_and(|run| run.frames >= View::FRAMES_TO_SETTLE)
    }

    /// Says that the camera has jumped: history is dropped, and the next frame is a key frame.
    /// The cuts of the scene's own camera are noticed without this.
    pub fn cut(&mut self) {
        self.viewer.view.forget_history();
        self.layering.iter_mut().for_each(|it| it.layers.cut());
        self.run = None;
        self.request_key_frame();
    }

    /// Makes the next frame one that decoding can start at.
    pub fn request_key_frame(&mut self) {
        self.encoder.request_key_frame();
    }

    /// Changes the quantiser or the bit rate from the next frame on. The lighting follows.
    ///
    /// # Errors
    ///
    /// The rate is out of range.
    pub fn set_rate(&mut self, rate: Rate) -> Result<(), Error> {
        Ok(self.stage.gpu().catching(|| self.encoder.set_rate(rate))??)
    }

    /// Changes the share of the lighting work that a layered stream's client may do.
    pub(crate) fn set_client_budget(&mut self, budget: f32) {
        self.layering.iter_mut().for_each(|it| it.layers.set_budget(budget));
    }

    /// Changes how the quantiser becomes the lighting's threshold.
    ///
    /// # Errors
    ///
    /// A fixed threshold is out of range, or the device fails.
    pub fn set_threshold(&mut self, threshold: Threshold) -> Result<(), Error> {
        settings::check_threshold(threshold)?;
        self.run = None;
        self.stage.gpu().catching(|| self.viewer.set_threshold(threshold))?
    }

    /// Shows a false-colour map, or the picture again.
    ///
    /// # Errors
    ///
    /// The device fails.
    pub fn show(&mut self, map: Option<Map>) -> Result<(), Error> {
        self.run = None;
        self.stage.gpu().catching(|| {
            let world = &mut self.stage.lock().world;
            self.viewer.follow(world)?;
            self.viewer.show(world, map)
        })?
    }

    /// The encoder in use, with the reason if it is not the hardware one.
    pub fn encoder(&self) -> &str {
        self.encoder.name()
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Stream")
            .field("size", &self.viewer.shown.size())
            .field("encoder", &self.encoder())
            .finish_non_exhaustive()
    }
}
