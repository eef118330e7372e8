//! One viewer's thread: from its latest wishes to a delivered frame.
//!
//! It has one frame under way at a time. Its recording and its entropy coding overlap the device's
//! work for other viewers.

mod setup;

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::output::Output;
use super::protocol::{Format, FrameHeader, FrameMessage, StreamInfo};
use super::refusal::Refusal;
use super::resolution::{BUDGET_AT_REST, FRAMES_IGNORED, Scaler};
use super::rest::Rest;
use super::room::Room;
use super::scheduler::Ticket;
use super::seat::{Audience, Delivery, Seat, Wishes};
use super::stats::StatsSender;
use crate::codec::FrameRate;
use crate::codec::mp4::Fragmenter;
use crate::layers::Form;
use crate::{Camera, Error, Frame, GpuError, Packet};

/// Whatever gives a viewer work also wakes it, so this is only a safeguard.
const IDLE_CHECK: Duration = Duration::from_secs(1);

pub(super) struct Viewer {
    seat: Arc<Seat>,
    room: Arc<Room>,
    ticket: Ticket,
    output: Option<Output>,
    fragmenter: Option<Fragmenter>,
    scaler: Scaler,
    rest: Rest,
    /// The time that a frame may take at rest. It is fixed when the view comes to rest.
    budget_at_rest: Duration,
    /// The stream keeps its size for now, because the device for the next is still opening.
    is_size_held: bool,
    /// How far along the scene's camera path the viewer is, in seconds, and when it got there.
    tour: Option<(f64, Instant)>,
    /// What the host takes to record and to code a frame.
    host_time: Duration,
    stats: StatsSender,
}

/// A finished frame, and how it came about.
struct Rendered {
    frame: Frame,
    wishes: Wishes,
    camera: Camera,
    seconds: f64,
    revision: u64,
    cost: Duration,
    /// The bits that it could have, and those that the link carries in a second.
    link: (f64, f64),
}

impl Viewer {
    pub fn new(room: &Arc<Room>, seat: Arc<Seat>) -> Self {
        Self {
            ticket: room.scheduler.join(seat.id, !matches!(seat.audience, Audience::Live(_))),
            seat,
            room: Arc::clone(room),
            output: None,
            fragmenter: None,
            scaler: Scaler::new(room.is_device_slow()),
            rest: Rest::default(),
            budget_at_rest: BUDGET_AT_REST,
            is_size_held: false,
            tour: None,
            host_time: Duration::ZERO,
            stats: StatsSender::default(),
        }
    }

    /// Runs until the viewer leaves or is dismissed.
    pub fn run(mut self) {
        while self.seat.is_taken() {
            if !self.step().unwrap_or_else(|error| self.fail(&error)) {
                self.ticket.withdraw();
                self.seat.await_news(IDLE_CHECK);
            }
        }
    }

    /// The engine mends a lost device. Any other failure ends just this viewer.
    fn fail(&mut self, error: &Error) -> bool {
        self.ticket.withdraw();
        self.output = None;
        if matches!(error, Error::Gpu(GpuError::DeviceLost(_))) {
            self.room.wake_engine();
        } else {
            tracing::error!(viewer = self.seat.id, %error, "cannot render");
            self.seat.deliver(Delivery::Dismissal(Refusal::Failed(error.to_string())));
        }
        false
    }

    /// Delivers a frame if one is due. Returns false if there is nothing to do until there is news.
    fn step(&mut self) -> Result<bool, Error> {
        self.drop_stale_output();
        if !self.wants_frame() {
            return Ok(false);
        }
        let earlier = self.seat.state().wishes;
        self.rest.note_scene(self.room.slot.scene().scene.revision, Instant::now());
        let Some(mut output) = self.take_output(&earlier)? else { return Ok(false) };
        let seconds = self.ticket.await_turn(output.device);
        let latest = self.seat.state().wishes;
        // A stream that has just opened gets a frame, or constant resizing would show none.
        let wishes = match self.suits(&output, &latest) {
            true => Some(latest),
            false => output.shown.is_none().then_some(earlier),
        };
        let rendered = wishes.map(|wishes| self.render(&mut output, wishes, seconds));
        match rendered.transpose()?.flatten() {
            Some(rendered) => self.deliver(&mut output, rendered)?,
            None => self.ticket.withdraw(),
        }
        self.output = Some(output);
        Ok(true)
    }

    /// Whether the viewer has something new to see, and its link can take it.
    fn wants_frame(&self) -> bool {
        let (wishes, has_room, is_idle) = {
            let state = self.seat.state();
            (state.wishes, state.link.has_room(Instant::now()), state.link.is_idle())
        };
        let must_wait = |output: &Output| {
            let is_refining = output.rate.is_refining() && self.is_resting(&wishes);
            is_refining && !is_idle || is_finished(output, &wishes)
        };
        !wishes.paused && has_room && !self.output.as_ref().is_some_and(must_wait)
    }

    fn is_resting(&self, wishes: &Wishes) -> bool {
        !wishes.tour && !self.is_size_held && self.rest.is_complete(&wishes.camera)
    }

    /// Returns nothing if a change has just outdated the client's assets.
    fn render(
        &mut self,
        output: &mut Output,
        wishes: Wishes,
        seconds: f64,
    ) -> Result<Option<Rendered>, Error> {
        let started = Instant::now();
        let neighbours = self.ticket.neighbours();
        let sharing = neighbours.loads.iter().filter(|(device, _)| *device == output.device);
        let round: Duration = sharing.map(|(_, cost)| *cost).sum();
        let interval = self.ticket.cost() + round.max(self.host_time);
        let link = match self.seat.audience {
            Audience::Live(_) => {
                let link = &mut self.seat.state().link;
                (link.frame_budget(interval.max(neighbours.frame_time)), link.capacity())
            }
            // A player buffers, so when it reads says nothing about its link.
            _ => (f64::INFINITY, f64::INFINITY),
        };
        let camera = self.camera(&wishes, seconds, started);
        output.stream.set_rate(output.rate.next(link, self.is_resting(&wishes)))?;
        output.stream.set_client_budget(wishes.layers);
        let begun = output.stream.begin_revision(&camera, seconds, output.shape.assets_world)?;
        let Some(revision) = begun else { return Ok(None) };
        self.ticket.note_submitted();
        self.seat.state().shown = Some((camera, output.shape.size));
        let recording_time = started.elapsed();

        output.stream.await_device()?;
        let device_time = self.ticket.note_done(output.frames >= FRAMES_IGNORED.into());
        let done = Instant::now();
        let frame = output.stream.end_frame()?;
        self.host_time = recording_time + done.elapsed();

        self.room.metrics.count_frame(self.host_time, device_time, &frame.stats);
        if wishes.adapt && !self.has_size_at_rest(&wishes) && !self.is_size_held {
            // The viewers share the device, but not the host's threads.
            let viewers = neighbours.loads.len() as u32 + 1;
            let (cost, full) = (device_time + self.host_time / viewers, self.full_size(&wishes));
            self.scaler.note(full, cost, neighbours.frame_time / viewers);
        }
        let cost = self.host_time + device_time;
        Ok(Some(Rendered { frame, wishes, camera, seconds, revision, cost, link }))
    }

    fn camera(&mut self, wishes: &Wishes, seconds: f64, now: Instant) -> Camera {
        let (scene, is_live) = (&self.room.scene, matches!(self.seat.audience, Audience::Live(_)));
        let along = wishes.tour.then(|| match self.tour {
            // The path was laid out for the animation, so it keeps that time.
            _ if scene.is_animated() => seconds,
            Some((along, at)) if is_live => along + (now - at).as_secs_f64(),
            Some((along, _)) => along + 1.0 / self.room.settings.stream.fps,
            None => 0.0,
        });
        self.tour = along.map(|along| (along, now));
        along.map_or(wishes.camera, |along| scene.camera(along % scene.duration()))
    }

    fn deliver(&mut self, output: &mut Output, rendered: Rendered) -> Result<(), Error> {
        let Rendered {
            frame: Frame { packet, stats, .. },
            wishes,
            camera,
            seconds,
            revision,
            cost,
            link,
        } = rendered;
        let (key, qp) = (packet.is_key, packet.qp);
        let last_revision = output.shown.replace((wishes, revision)).map(|(_, revision)| revision);
        output.rate.note_frame(qp, key, packet.data.len());
        output.note_frame(key);
        if self.seat.audience == Audience::Broadcast {
            self.seat.deliver(Delivery::Packet(packet));
            return Ok(());
        }
        self.note_stillness(&wishes);
        let stream = last_revision.is_none().then(|| StreamInfo {
            codec: packet.codec_string().unwrap_or_default(),
            size: output.shape.size,
            adapter: output.stream.stage().gpu().adapter(),
            encoder: output.stream.encoder().to_owned(),
        });
        let video = self.wrap(packet, stream.is_some())?;
        let settled = is_finished(output, &wishes);
        let frame = self.seat.state().link.next_frame();
        let sent_stats = self.stats.next((&stats, cost), link, settled);
        let layers = stats.layers.filter(|layers| layers.form != Form::Plain);
        let header = FrameHeader {
            frame,
            bytes: layers.is_some().then_some(video.len()),
            key,
            qp,
            input: wishes.input,
            revision: Some(revision).filter(|&it| it > 0 && Some(it) != last_revision),
            settled,
            stream,
            camera: (wishes.tour || wishes.has_collided).then(|| camera.into()),
            seconds: self.room.scene.is_animated().then(|| (seconds * 1e3).round() / 1e3),
            stats: sent_stats,
            base: layers.as_ref().map(|layers| (layers.work * 100.0).round() / 100.0),
        };
        let updates = layers.map(|layers| layers.updates).unwrap_or_default();
        self.seat.deliver(Delivery::Frame(Box::new(FrameMessage { header, video, updates })));
        Ok(())
    }

    fn wrap(&mut self, packet: Packet, starts_stream: bool) -> Result<Vec<u8>, Error> {
        match self.seat.audience {
            Audience::Live(Format::H264) => return Ok(packet.data),
            Audience::Live(Format::Mp4) if starts_stream => self.fragmenter = None,
            // A player takes no second header, and a stream of the same size needs none.
            _ => {}
        }
        let frame_rate = FrameRate::new(self.room.settings.stream.fps)?;
        Ok(self.fragmenter.get_or_insert_with(|| Fragmenter::new(frame_rate)).wrap(&packet)?)
    }

    fn note_stillness(&mut self, wishes: &Wishes) {
        // The size at rest is chosen from the time that frames in motion take.
        let knows_size = !wishes.adapt || self.scaler.has_timed_frames();
        let camera = (!wishes.tour && !self.room.scene.is_animated()).then_some(wishes.camera);
        self.rest.note_camera(camera, knows_size, Instant::now());
    }
}

fn is_finished(output: &Output, wishes: &Wishes) -> bool {
    output.rate.is_refined()
        && output.shown.is_some_and(|(shown, _)| shown == *wishes)
        && output.stream.is_settled(&wishes.camera, 0.0)
}
