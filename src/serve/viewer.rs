//! The engine's work for one viewer: from its latest wishes to a delivered frame.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::clock::Moment;
use super::fairness::Account;
use super::protocol::{Format, FrameHeader, FrameMessage, Stats, StreamInfo};
use super::resolution::{self, Scaler};
use super::rest::Rest;
use super::room::Room;
use super::seat::{Audience, Delivery, Seat, Wishes};
use crate::codec::mp4::Fragmenter;
use crate::layers::{Form, LayerSettings};
use crate::stream::FrameStats;
use crate::{Camera, Error, Packet, Rate, Stage, Stream, StreamSettings, Threshold};

/// The threshold of "Lightcuts", for viewers who switch the coupling off.
const UNCOUPLED: Threshold = Threshold::Fixed(0.02);
/// Media Source can free its buffer only up to a key frame.
const MP4_KEY_INTERVAL: u32 = 300;
const QP_STEPS_AT_REST: u8 = 6;
const STATS_INTERVAL: Duration = Duration::from_millis(250);
/// The link must have carried this much between stats, which keeps them to a small share of it.
const BITS_BETWEEN_STATS: f64 = 16_000.0;
/// A frame that may have fewer bits would be held up by the times of its stages.
const BITS_FOR_TIMES: f64 = 4000.0;
const LEAST_BITRATE: u32 = 10_000;

/// What all frames of a round have in common.
pub(super) struct Round<'a> {
    pub stage: &'a Stage,
    pub moment: Moment,
    /// The time from one round to the next.
    pub interval: Duration,
    /// The time that each frame may take if the frame rate is to hold.
    pub budget: Duration,
}

/// A stream at one size. Another size needs another.
struct Output {
    stream: Stream,
    size: [u32; 2],
    fragmenter: Option<Fragmenter>,
    /// If it is layered, the world that the client's assets are of.
    assets_world: Option<u64>,
    /// What the latest frame showed.
    wishes: Wishes,
    revision: u64,
    was_resting: bool,
    qp: u8,
    /// The size of the latest frame, or zero after a key frame.
    inter_bits: f64,
}

pub(super) struct Viewer {
    pub seat: Arc<Seat>,
    pub account: Account,
    room: Arc<Room>,
    output: Option<Output>,
    scaler: Scaler,
    rest: Rest,
    /// How far along the scene's camera path the viewer is, in seconds.
    tour: Option<f64>,
    stats_sent: Option<Instant>,
}

impl Viewer {
    pub fn new(room: &Arc<Room>, seat: Arc<Seat>, stage: &Stage) -> Self {
        Self {
            seat,
            account: Account::default(),
            room: Arc::clone(room),
            output: None,
            scaler: Scaler::new(stage.gpu().is_software()),
            rest: Rest::default(),
            tour: None,
            stats_sent: None,
        }
    }

    /// Lets go of all that lives on the device.
    pub fn release_device(&mut self) {
        self.output = None;
    }

    /// Whether the viewer has something new to see, and its link can take it.
    pub fn wants_frame(&self, now: Instant) -> bool {
        let state = self.seat.state();
        !state.wishes.paused && state.link.has_room(now) && !self.is_finished(&state.wishes)
    }

    fn is_finished(&self, wishes: &Wishes) -> bool {
        self.output.as_ref().is_some_and(|output| {
            output.was_resting
                && output.wishes == *wishes
                && output.stream.is_settled(&wishes.camera, 0.0)
        })
    }

    fn full_size(&self, wishes: &Wishes) -> [u32; 2] {
        resolution::fit(wishes.size, self.room.settings.stream.size)
    }

    fn is_resting(&self, wishes: &Wishes) -> bool {
        !wishes.tour && self.rest.is_complete(&wishes.camera)
    }

    fn has_size_at_rest(&self, wishes: &Wishes) -> bool {
        !wishes.tour && self.rest.is_large(&wishes.camera)
    }

    fn size(&self, wishes: &Wishes) -> [u32; 2] {
        let full = self.full_size(wishes);
        match wishes.adapt {
            false => full,
            true if self.has_size_at_rest(wishes) => self.scaler.size_at_rest(full),
            true => self.scaler.size_in_motion(full),
        }
    }

    /// Renders the latest wishes and delivers the frame.
    pub fn serve(&mut self, round: &Round) -> Result<(), Error> {
        let started = Instant::now();
        let (wishes, frame_bits) = {
            let mut state = self.seat.state();
            (state.wishes, state.link.frame_budget(round.interval))
        };
        let camera = self.camera(&wishes, round.moment);
        self.rest.note_scene(round.stage.live_scene().scene.revision, started);
        let (mut output, is_new) = self.take_output(round.stage, &wishes)?;
        let is_resting = self.is_resting(&wishes);
        output.stream.set_rate(self.rate(frame_bits, &output, is_resting))?;
        output.stream.set_client_budget(wishes.layers);
        let revision =
            output.stream.begin_revision(&camera, round.moment.seconds, output.assets_world)?;
        // A change has just outdated the client's assets, so the next round opens a plain stream.
        let Some(revision) = revision else { return Ok(()) };
        self.seat.state().shown = Some((camera, output.size));
        let frame = output.stream.end_frame()?;
        let (key, qp) = (frame.packet.is_key, frame.packet.qp);
        let stream = is_new.then(|| StreamInfo {
            codec: frame.packet.codec_string().unwrap_or_default(),
            size: output.size,
            adapter: round.stage.gpu().adapter(),
            encoder: output.stream.encoder().to_owned(),
        });
        let video = output.wrap(frame.packet)?;
        let inter_bits = if key { 0.0 } else { 8.0 * video.len() as f64 };
        let (last_revision, was_resting) = (output.revision, is_resting);
        self.output = Some(Output { wishes, revision, was_resting, qp, inter_bits, ..output });

        let cost = started.elapsed();
        self.account.charge(cost);
        self.room.metrics.count_frame(cost, &frame.stats);
        if wishes.adapt && !self.has_size_at_rest(&wishes) {
            self.scaler.note(self.full_size(&wishes), cost, round.budget);
        }
        self.note_stillness(&wishes);
        let settled = self.is_finished(&wishes);
        let stats = self.stats(&frame.stats, cost, frame_bits, settled);
        let layers = frame.stats.layers.filter(|layers| layers.form != Form::Plain);
        let header = FrameHeader {
            frame: self.seat.state().link.next_frame(),
            bytes: layers.is_some().then_some(video.len()),
            key,
            qp,
            input: wishes.input,
            revision: (is_new || revision != last_revision)
                .then_some(revision)
                .filter(|&it| it > 0),
            settled,
            stream,
            camera: wishes.tour.then(|| camera.into()),
            stats,
            base: layers.as_ref().map(|layers| (layers.work * 100.0).round() / 100.0),
        };
        let updates = layers.map(|layers| layers.updates).unwrap_or_default();
        self.seat.deliver(Delivery::Frame(Box::new(FrameMessage { header, video, updates })));
        Ok(())
    }

    fn camera(&mut self, wishes: &Wishes, moment: Moment) -> Camera {
        let scene = &self.room.scene;
        self.tour = wishes.tour.then(|| match self.tour {
            // The path was laid out for the animation, so it keeps that time.
            _ if scene.is_animated() => moment.seconds,
            Some(seconds) => seconds + moment.step,
            None => 0.0,
        });
        self.tour.map_or(wishes.camera, |seconds| scene.camera(seconds % scene.duration()))
    }

    /// The world, if the client wants layers and has its assets.
    fn assets_world(&self, stage: &Stage, wishes: &Wishes) -> Option<u64> {
        let wants_layers =
            wishes.layers > 0.0 && self.seat.audience == Audience::Live(Format::H264);
        let assets = self.room.assets.latest().filter(|_| wants_layers)?;
        let has_them = self.seat.state().assets.as_ref() == Some(&assets.id);
        Some(assets.world).filter(|&world| has_them && world == stage.world_id())
    }

    /// The output that suits `wishes`, and whether it had to be opened.
    fn take_output(&mut self, stage: &Stage, wishes: &Wishes) -> Result<(Output, bool), Error> {
        let size = self.size(wishes);
        let threshold = match (self.room.settings.stream.threshold, wishes.coupled) {
            (Threshold::Fixed(_), true) => Threshold::default(),
            (fixed @ Threshold::Fixed(_), false) => fixed,
            (model, true) => model,
            (_, false) => UNCOUPLED,
        };
        let assets_world = self.assets_world(stage, wishes);
        let layers = assets_world.map(|_| LayerSettings::new(wishes.layers));
        let suits = |output: &Output| (output.size, output.assets_world) == (size, assets_world);
        if let Some(mut output) = self.output.take().filter(suits) {
            if output.wishes.coupled != wishes.coupled {
                output.stream.set_threshold(threshold)?;
            }
            if output.wishes.show != wishes.show {
                output.stream.show(wishes.show.map())?;
            }
            return Ok((output, false));
        }
        tracing::debug!(viewer = self.seat.id, ?size, "opening a stream");
        let server = &self.room.settings;
        let is_mp4 = self.seat.audience != Audience::Live(Format::H264);
        let settings = StreamSettings {
            size,
            threshold,
            show: wishes.show.map(),
            // The headers name a level, which must allow the highest rate.
            rate: Rate::Capped { qp: server.qp, bits_per_second: server.max_bitrate },
            key_interval: server.stream.key_interval.or(is_mp4.then_some(MP4_KEY_INTERVAL)),
            ..server.stream.clone()
        };
        let encoder = settings.for_encoder()?;
        let fragmenter = is_mp4.then(|| Fragmenter::new(encoder.frame_rate));
        let mut stream = Stream::with_layers(stage, &settings, encoder, layers.as_ref())?;
        stream.set_timed(true);
        let output = Output {
            stream,
            size,
            fragmenter,
            assets_world,
            wishes: *wishes,
            revision: 0,
            was_resting: false,
            qp: 0,
            inter_bits: 0.0,
        };
        Ok((output, true))
    }

    /// The server's quantiser while it fits. Otherwise a constant rate, whose buffer is shorter.
    fn rate(&self, frame_bits: f64, output: &Output, is_resting: bool) -> Rate {
        let server = &self.room.settings;
        let bits_per_second = match self.seat.audience {
            // A player buffers, so when it reads says nothing about its link.
            Audience::Player => server.max_bitrate,
            Audience::Live(_) => {
                ((frame_bits * server.stream.fps) as u32).clamp(LEAST_BITRATE, server.max_bitrate)
            }
        };
        let qp = server.qp.saturating_sub(if is_resting { QP_STEPS_AT_REST } else { 0 });
        let overran = output.inter_bits * server.stream.fps > f64::from(bits_per_second);
        match output.qp > server.qp || (overran && !is_resting) {
            true => Rate::Constant(bits_per_second),
            false => Rate::Capped { qp, bits_per_second },
        }
    }

    fn note_stillness(&mut self, wishes: &Wishes) {
        // The size at rest is chosen from the time that frames in motion take.
        let knows_size = !wishes.adapt || self.scaler.has_timed_frames();
        let camera = (!wishes.tour && !self.room.scene.is_animated()).then_some(wishes.camera);
        self.rest.note_camera(camera, knows_size, Instant::now());
    }

    /// Now and then, so that they take little of a narrow link, and with the last frame.
    fn stats(
        &mut self,
        frame: &FrameStats,
        cost: Duration,
        frame_bits: f64,
        is_last: bool,
    ) -> Option<Stats> {
        let capacity = self.seat.state().link.capacity();
        let interval = STATS_INTERVAL.max(Duration::from_secs_f64(BITS_BETWEEN_STATS / capacity));
        if !is_last && self.stats_sent.is_some_and(|sent| sent.elapsed() < interval) {
            return None;
        }
        self.stats_sent = Some(Instant::now());
        let stages = frame.ms.iter().map(|(stage, ms)| (*stage, *ms));
        let times = stages.chain([("total", cost.as_secs_f64() * 1000.0)]);
        let times = times.filter(|_| is_last || frame_bits >= BITS_FOR_TIMES);
        let rounded = |value: f64, steps: f64| ((value * steps).round() / steps) as f32;
        Some(Stats {
            mean_threshold: rounded(frame.mean_threshold, 1e4),
            mean_cut: rounded(frame.mean_cut, 1.0),
            link: capacity as u32,
            ms: times.map(|(stage, ms)| (stage, rounded(ms, 100.0))).collect(),
        })
    }
}

impl Output {
    fn wrap(&mut self, packet: Packet) -> Result<Vec<u8>, Error> {
        let Some(fragmenter) = &mut self.fragmenter else { return Ok(packet.data) };
        Ok(fragmenter.wrap(&packet)?)
    }
}
