//! The render thread. It serves the viewers in rounds, and sleeps while none needs a frame.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::Vec2;

use super::clock::Clock;
use super::fairness::Account;
use super::refusal::Refusal;
use super::room::{Condition, Room};
use super::seat::{Audience, Delivery};
use super::viewer::{Round, Viewer};
use super::{ServerSettings, assets};
use crate::{Error, Gpu, GpuError, Stage, Stream, StreamSettings};

/// How often an idle engine looks for stalled viewers, and a deviceless one for a device.
const IDLE_CHECK: Duration = Duration::from_secs(1);
/// The smallest that hardware encoders take, with a margin.
const WARM_UP_SIZE: [u32; 2] = [256, 144];

pub(super) struct Engine {
    room: Arc<Room>,
    viewers: Vec<Viewer>,
    clock: Clock,
    next_round: Instant,
    /// How long rounds have been taking.
    round_time: Duration,
}

/// Renders a key frame and an inter frame and picks in them, so that all kernels are compiled.
fn warm_up(room: &Room, stage: &Stage) -> Result<(), Error> {
    let settings = StreamSettings { size: WARM_UP_SIZE, ..room.settings.stream.clone() };
    if room.settings.layered {
        assets::pack(room, stage)?;
    }
    let mut stream = Stream::new(stage, &settings)?;
    for seconds in [0.0, 1.0 / settings.fps] {
        stream.frame(&room.scene.camera(seconds), seconds)?;
    }
    stage.pick(&room.scene.camera(0.0), 0.0, WARM_UP_SIZE, Vec2::splat(0.5))?;
    tracing::info!(adapter = stage.gpu().adapter(), encoder = stream.encoder(), "ready");
    Ok(())
}

fn open_stage(room: &Room) -> Result<(), Error> {
    let ServerSettings { gpu, lighting, control, .. } = &room.settings;
    room.slot.open(&Gpu::open(gpu)?, (lighting, *control), |stage| warm_up(room, stage))
}

impl Engine {
    pub fn new(room: Arc<Room>) -> Result<Self, Error> {
        open_stage(&room)?;
        Ok(Self {
            room,
            viewers: Vec::new(),
            clock: Clock::default(),
            next_round: Instant::now(),
            round_time: Duration::ZERO,
        })
    }

    /// Runs until the room closes.
    pub fn run(mut self) {
        while self.room.condition() != Condition::Closed {
            let pause = self.step();
            self.room.await_news(pause);
        }
    }

    /// Does what is due, and says how long nothing more will be unless there is news.
    pub fn step(&mut self) -> Duration {
        let now = Instant::now();
        if now < self.next_round {
            return self.next_round - now;
        }
        let Some(stage) = self.room.slot.stage() else {
            self.recover();
            return Duration::ZERO;
        };
        // A patch or a pick may have met the loss, while no viewer needs a frame.
        if let Some(loss) = stage.gpu().loss() {
            self.release_device(&loss.into());
            return Duration::ZERO;
        }
        self.update_viewers(&stage, now);
        assets::refresh(&self.room, &stage);
        self.room.metrics.note_device(stage.gpu());
        let waiting: Vec<_> =
            (0..self.viewers.len()).filter(|&index| self.viewers[index].wants_frame(now)).collect();
        if waiting.is_empty() {
            return IDLE_CHECK;
        }
        if let Err(loss) = self.serve_round(&stage, &waiting, now) {
            self.release_device(&loss);
        }
        Duration::ZERO
    }

    fn release_device(&mut self, loss: &Error) {
        tracing::error!(%loss, "starting the device again");
        self.room.metrics.count_device_loss();
        self.room.set_condition(Condition::Recovering);
        self.viewers.iter_mut().for_each(Viewer::release_device);
        self.room.slot.release();
    }

    fn recover(&mut self) {
        match open_stage(&self.room) {
            Ok(()) => self.room.set_condition(Condition::Ready),
            Err(error) => {
                tracing::error!(%error, "no device yet");
                self.next_round = Instant::now() + IDLE_CHECK;
            }
        }
    }

    fn update_viewers(&mut self, stage: &Stage, now: Instant) {
        for seat in self.room.seats().into_iter().filter(|seat| seat.is_taken()) {
            let is_stalled = seat.state().link.is_stalled(now);
            if is_stalled {
                seat.deliver(Delivery::Dismissal(Refusal::Stalled));
            } else if self.viewers.iter().all(|viewer| viewer.seat.id != seat.id) {
                self.viewers.push(Viewer::new(&self.room, seat, stage));
            }
        }
        self.viewers.retain(|viewer| viewer.seat.is_taken());
        if self.viewers.is_empty() {
            self.clock = Clock::default();
            self.room.slot.set_seconds(0.0);
        }
    }

    /// Fails only if the device is lost. Any other failure ends just the viewer that met it.
    fn serve_round(&mut self, stage: &Stage, waiting: &[usize], now: Instant) -> Result<(), Error> {
        let frame_time = Duration::from_secs_f64(1.0 / self.room.settings.stream.fps);
        // A late wake-up is made up for, but a pause or a slow round is not.
        let is_on_time = now - self.next_round < frame_time / 4;
        self.next_round = if is_on_time { self.next_round } else { now } + frame_time;
        // With only players watching, each frame is one frame later, however long it takes.
        let is_film = self.viewers.iter().all(|viewer| viewer.seat.audience == Audience::Player);
        let round = Round {
            stage,
            moment: self.clock.tick(&self.room.scene, now, is_film.then_some(frame_time)),
            interval: self.round_time.max(frame_time),
            budget: frame_time / waiting.len() as u32,
        };
        self.room.slot.set_seconds(round.moment.seconds);
        let accounts = waiting.iter().map(|&index| self.viewers[index].account);
        let allowance = Account::allowance(accounts, frame_time);
        self.viewers.iter_mut().for_each(|viewer| viewer.account.credit(allowance));

        for &index in waiting {
            let viewer = &mut self.viewers[index];
            if !viewer.account.may_render() || !viewer.seat.is_taken() {
                continue;
            }
            match viewer.serve(&round) {
                Ok(()) => {}
                Err(loss @ Error::Gpu(GpuError::DeviceLost(_))) => return Err(loss),
                Err(error) => {
                    tracing::error!(viewer = viewer.seat.id, %error, "cannot render");
                    viewer.seat.deliver(Delivery::Dismissal(Refusal::Failed(error.to_string())));
                }
            }
        }
        self.round_time = (3 * self.round_time + now.elapsed()) / 4;
        Ok(())
    }
}
